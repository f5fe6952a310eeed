"""The one table of header synonyms. A test keeps docs/libraries.md in step with it."""

from typing import Literal, NamedTuple


class Field(NamedTuple):
    kind: Literal["text", "number", "flag"]
    meaning: str
    synonyms: str  # separated by spaces; the first that a file has is taken
    required: bool = False

    @property
    def spellings(self) -> tuple[str, ...]:
        return tuple(self.synonyms.split())


FIELDS = {
    "modified_sequence": Field(
        "text",
        "peptide with modifications",
        "ModifiedPeptideSequence FullUniModPeptideName ModifiedPeptide Modified.Sequence "
        "FullPeptideName modification_sequence ModifiedSequenceUnimodIds "
        "PeptideModifiedSequenceUnimodIds ModifiedSequenceMonoisotopicMasses "
        "PeptideModifiedSequenceMonoisotopicMasses PeptideModifiedSequence "
        "PeptideModifiedSequenceFullNames IntModifiedPeptide LabeledPeptide LabeledSequence "
        "PeptideSequence Sequence Peptide StrippedPeptide Stripped.Sequence",
        required=True,
    ),
    "mz": Field("number", "precursor m/z", "PrecursorMz Q1 Q1_mz prec_mz", required=True),
    "fragment_mz": Field(
        "number", "fragment m/z", "ProductMz FragmentMz Q3 Q3_mz frg_mz", required=True
    ),
    "intensity": Field(
        "number",
        "fragment intensity, on any scale",
        "LibraryIntensity RelativeIntensity RelativeFragmentIntensity FragmentIntensity Intensity",
        required=True,
    ),
    "charge": Field(
        "number",
        "precursor charge; else from the mass",
        "PrecursorCharge prec_z Q1z Q1_charge PeptideCharge Charge z",
    ),
    "rt": Field(
        "number",
        "retention time, on any scale",
        "NormalizedRetentionTime Tr_recalibrated iRT RetentionTime RT RT_detected Tr "
        "RetentionTimeCalculatorScore ExplicitRetentionTime LibraryRetentionTime "
        "AverageExperimentalRetentionTime PredictedRetentionTime",
    ),
    "mobility": Field(
        "number",
        "ion mobility, as 1/K0",
        "PrecursorIonMobility IonMobility IM iIM ExplicitIonMobility LibraryIonMobility "
        "InverseReducedIonMobility 1/K0 Mobility",
    ),
    "ccs": Field(
        "number",
        "collision cross section in Å², where there is no 1/K0",
        "CCS PrecursorCCS CollisionCrossSection CollisionalCrossSection",
    ),
    "decoy": Field("flag", "a decoy", "Decoy IsDecoy TransitionIsDecoy"),
    "assay": Field("text", "tells assays of one precursor apart", "TransitionGroupId Precursor.Id"),
    "labelled_sequence": Field(
        "text", "the peptide with labels, where it has more", "LabeledPeptide LabeledSequence"
    ),
    "protein_ids": Field(
        "text",
        "protein accessions",
        "Protein.Ids ProteinId UniprotId UniProtIds ProteinAccession Accession Protein Proteins",
    ),
    "protein_group": Field("text", "protein group", "ProteinGroup ProteinGroups"),
    "protein_names": Field("text", "protein names", "Protein.Names ProteinName"),
    "genes": Field("text", "gene names", "GeneName Genes Gene GeneNames ProteinGene"),
    "proteotypic": Field("flag", "from one protein only", "Proteotypic IsProteotypic"),
    "shared": Field("flag", "the opposite of proteotypic", "shared"),
    "q_value": Field("number", "q-value in the library's search", "QValue ReferenceRunQvalue"),
    "elution_group": Field("text", "precursors that elute together", "ElutionGroup"),
    "series": Field("text", "a, b, c, x, y or z", "FragmentType FragmentIonType frg_type IonType"),
    "number": Field(
        "number",
        "residues in the fragment",
        "FragmentSeriesNumber FragmentNumber FragmentIonOrdinal frg_nr Ordinal",
    ),
    "fragment_charge": Field(
        "number", "fragment charge", "ProductCharge FragmentCharge frg_z Q3z Q3_charge"
    ),
    "loss": Field(
        "text", "neutral loss: formula or mass", "FragmentLossType LossNeutralMass NeutralLoss Loss"
    ),
    "annotation": Field("text", "the ion, as in y7-H2O^2", "Annotation FragmentIon Fragment Ion"),
    "excluded": Field("flag", "not for quantities", "ExcludeFromAssay Exclude.From.Quant"),
    "quantifying": Field("flag", "the opposite of excluded", "QuantifyingTransition Quantitative"),
    "detecting": Field("flag", "if not, the row is dropped", "DetectingTransition"),
}

# The order of DIA-NN's --library-headers.
POSITIONAL_FIELDS = (
    *("modified_sequence", "charge", "mz", "rt", "fragment_mz", "intensity", "protein_ids"),
    *("protein_names", "genes", "proteotypic", "decoy", "fragment_charge", "series", "number"),
    *("loss", "q_value", "elution_group", "excluded"),
)
