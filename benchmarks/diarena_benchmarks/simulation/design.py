"""What to simulate: the sample, the library, the chromatography and the instrument."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, StringConstraints, model_validator

from diarena.api import Implementation

ENTRAPMENT_SPECIES = "MAIZE"
UNLISTED = ""  # the species of interfering peptides
FILE_FIELDS = ("fasta", "library", "into", "into_library")
_MEASURED = (  # what a real run brings with it
    "minutes fwhm_s tailing rt_bend rt_drift cycle_s windows scheme overlap ms1 noise ppm_offset "
    "ppm_drift ppm_scatter mobility"
)

SpeciesName = Annotated[str, StringConstraints(pattern=r"^[A-Z][A-Z0-9]*$")]
ConditionName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,63}$")]


class Design(Implementation):
    """A simulated experiment. The same design gives the same files."""

    seed: int = Field(0, ge=0)
    """Seed of everything random."""

    precursors: int = Field(3000, ge=1, le=2_000_000)
    """Library precursors of the sample's species, present or not."""
    species: dict[SpeciesName, PositiveFloat] = Field({"HUMAN": 1.0}, min_length=1)
    """The sample's species, each with its relative share of `precursors`."""
    entrapment: float = Field(0.5, ge=0, le=20)
    """Library precursors of MAIZE, which no sample holds, per precursor of the sample's species."""
    absent: float = Field(0.2, ge=0, le=1)
    """Share of each species' proteins that no sample holds. 1 gives a blank."""
    interference: float = Field(1.5, ge=0, le=100)
    """Precursors in every sample that library and FASTA lack, as a multiple of `precursors`."""
    peptides_per_protein: float = Field(6, ge=1, le=100)
    """Mean number of a protein's peptides in the library."""
    shared: float = Field(0.04, ge=0, le=1)
    """Share of peptides that a second protein of their species has too."""
    both_charges: float = Field(0.25, ge=0, le=1)
    """Chance that a peptide also has its weaker charge state, where that is in the m/z range."""
    abundance_sd: float = Field(0.8, ge=0, le=2)
    """Standard deviation of log10 abundance among precursors."""
    phosphorylated: float = Field(0, ge=0, le=1)
    """Chance that a peptide with S, T or Y has one phosphate. The library lists every site."""
    deamidated: float = Field(0, ge=0, le=1)
    """Chance that the library also lists a form of another peptide with one N deamidated."""
    second_form: float = Field(0.3, ge=0, le=1)
    """Chance that the sample holds a second site isomer, or the deamidated form, as well."""

    lifelike: bool = False
    """Digest proteins, and predict spectra and RTs. Without `fasta`, the proteins are made up."""
    fasta: Path | None = None
    """The proteins of a lifelike sample. They are dealt out to the species at random."""
    library: Path | None = None
    """In place of `fasta`: a library whose precursors, spectra and RTs are taken as true."""
    missed_cleavages: float = Field(0.2, ge=0, le=1)
    """In a lifelike digest: the share of peptides with one K or R inside."""
    in_source: float = Field(0.1, ge=0, le=1)
    """In a lifelike sample: the chance that some of a precursor loses its first residues."""
    stray_ions: float = Field(0.3, ge=0, le=0.9)
    """In a lifelike sample: the typical share of a spectrum that is neither b nor y ions."""

    into: Path | None = None
    """A real run. A lifelike sample is added to it, with its peak shapes and mass error."""
    into_library: Path | None = None
    """A library of that run's own sample, by which its mass error and RT scale are measured."""

    conditions: dict[ConditionName, dict[SpeciesName, NonNegativeFloat]] = Field(
        {"sample": {}}, min_length=1
    )
    """Each condition's amount of each species; a species that is not named has 1."""
    replicates: int = Field(1, ge=1, le=1000)
    """Runs per condition, named CONDITION_1, CONDITION_2 and so on."""
    loading_sd: float = Field(0.15, ge=0, le=2)
    """Standard deviation of the natural log of the amount injected, among runs."""
    replicate_sd: float = Field(0.05, ge=0, le=2)
    """Standard deviation of the natural log of one precursor's response, among runs."""
    silac_ratio: float | None = Field(None, gt=0, le=1000)
    """Heavy / light. If set, every precursor gains a partner with heavy K or R."""

    fragments: int = Field(12, ge=1, le=24)
    """The most fragments that the library lists for a precursor."""
    library_rt_error: float = Field(0.015, ge=0, le=1)
    """Standard deviation of the library's RT error, as a share of its RT scale."""
    library_intensity_error: float = Field(0.3, ge=0, le=3)
    """Standard deviation of the natural log of the error in the library's intensities."""
    library_mobility_error: float = Field(0.01, ge=0, le=1)
    """Standard deviation of the error in the library's 1/K0, with `mobility`."""

    minutes: float = Field(5, gt=0, le=600)
    """Length of a run."""
    fwhm_s: float = Field(5, ge=0.1, le=300)
    """Median peak width at half height in mid-run, in seconds."""
    tailing: float = Field(0.35, ge=0, le=2)
    """Median excess of a peak's right half-width over its left in mid-run; 0 is Gaussian."""
    rt_bend: float = Field(0.08, ge=-0.2, le=0.2)
    """How far the middle of the RT map leaves a straight line, as a share of the run."""
    rt_drift: float = Field(0.008, ge=0, le=0.03)
    """Size of each run's own smooth RT shift, as a share of the run."""

    cycle_s: float = Field(1.5, ge=0.05, le=60)
    """Seconds for one pass over the m/z range."""
    windows: int = Field(10, ge=1, le=500)
    """Isolation windows in a cycle."""
    scheme: Literal["fixed", "variable", "overlapping", "staggered"] = "fixed"
    """How the windows divide the m/z range."""
    overlap: float = Field(1, gt=0, le=100)
    """Th that neighbouring windows share in the `overlapping` scheme."""
    mz_low: float = Field(400, ge=300, le=1000)
    """Start of the precursor m/z range."""
    mz_high: float = Field(900, ge=400, le=1400)
    """End of the precursor m/z range."""
    ms1: bool = True
    """Whether each cycle starts with an MS1 spectrum."""
    mobility: bool = False
    """diaPASEF: every centroid has a 1/K0, and each window lets in only a range of it."""

    signal: float = Field(110, gt=0, le=1e7)
    """Ions that the median precursor gives in an MS2 spectrum at its apex."""
    threshold: float = Field(4, ge=1, le=1000)
    """Ions that a centroid needs to be recorded."""
    noise: float = Field(200, ge=0, le=20_000)
    """Mean number of chemical noise peaks in a spectrum."""
    unfragmented: float = Field(0.05, ge=0, le=0.9)
    """Typical share of a precursor that survives fragmentation."""
    resolution: float = Field(30_000, ge=1000, le=1e7)
    """Centroids closer than m/z divided by this merge into one."""
    ppm_offset: float = Field(3, ge=-200, le=200)
    """Observed minus true m/z, in ppm, before drift and scatter."""
    ppm_drift: float = Field(2, ge=0, le=50)
    """How far the mass error moves from the offset over m/z, and again over RT, in ppm."""
    ppm_scatter: float = Field(3, ge=0, le=50)
    """Standard deviation of the mass error of a centroid of ten ions, in ppm."""

    @model_validator(mode="after")
    def _check_sample(self) -> Self:
        if self.precursors * (1 + self.entrapment + self.interference) > 5_000_000:
            raise ValueError(
                "there are over 5,000,000 precursors in all. "
                "Lower `precursors`, `entrapment` or `interference`."
            )
        if ENTRAPMENT_SPECIES in self.species:
            raise ValueError(
                f"{ENTRAPMENT_SPECIES} is the species that no sample holds. "
                "Remove it from `species`, and set its size with `entrapment`."
            )
        for condition, amounts in self.conditions.items():
            if unknown := sorted(amounts.keys() - self.species.keys()):
                raise ValueError(
                    f"condition '{condition}' names {unknown[0]}, which is not in `species`. "
                    f"Add it there, or choose from: {', '.join(self.species)}."
                )
        if len({name.lower() for name in self.conditions}) < len(self.conditions):
            raise ValueError(
                "two conditions differ only in letter case, so their files could "
                "overwrite each other. Rename one."
            )
        return self

    @model_validator(mode="after")
    def _check_acquisition(self) -> Self:
        if self.mz_high - self.mz_low < 20:
            raise ValueError("the precursor range is too narrow. Set `mz_high` >= `mz_low` + 20.")
        if self.cycles < 2:
            raise ValueError("the run has fewer than two cycles. Raise `minutes` or cut `cycle_s`.")
        return self

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.fasta and self.library:
            raise ValueError("peptides come from `fasta` or from `library`. Remove one of them.")
        if is_lifelike(self) and self.silac_ratio:
            raise ValueError("a lifelike sample has no SILAC pairs. Remove `silac_ratio`.")
        if self.into_library and not self.into:
            raise ValueError("`into_library` belongs to a real run. Name that as `into`.")
        for name in _MEASURED.split() if self.into else ():
            if getattr(self, name) != Design.model_fields[name].default:
                raise ValueError(f"`{name}` is that of the run in `into`. Remove it.")
        return self

    @property
    def cycles(self) -> int:
        return int(self.minutes * 60 / self.cycle_s + 1e-9)


def named_files(design: Design) -> dict[str, Path]:
    return {name: path for name in FILE_FIELDS if (path := getattr(design, name))}


def is_lifelike(design: Design) -> bool:
    return design.lifelike or bool(named_files(design))


def three_species(**changes: Any) -> Design:
    """Design a mixture whose ratio A / B is 1 for human, 2 for yeast and 1/4 for E. coli.

    Parameters
    ----------
    **changes
        Fields of `Design`. By default each condition is run in triplicate.

    Returns
    -------
    Design
        For `simulate`.

    Examples
    --------
    >>> from diarena_benchmarks.simulation import three_species
    >>> three_species(replicates=2).conditions["B"]
    {'YEAST': 0.5, 'ECOLI': 2.0}
    """
    mixture = {
        "species": {"HUMAN": 0.5, "YEAST": 0.3, "ECOLI": 0.2},
        "conditions": {"A": {"YEAST": 1.0, "ECOLI": 0.5}, "B": {"YEAST": 0.5, "ECOLI": 2.0}},
        "replicates": 3,
    }
    return Design.model_validate(mixture | changes)


def dilution_series(
    peptides: int = 342, steps: int = 10, background: bool = True, **changes: Any
) -> Design:
    """Design a dilution series: peptides halved from one condition to the next, in triplicate.

    The median peptide nears the noise in the last steps.

    Parameters
    ----------
    peptides
        How many are diluted.
    steps
        The number of conditions.
    background
        Add a constant background, which is not in the library.
    **changes
        Other fields of `Design`.

    Returns
    -------
    Design
        For `simulate`.

    Examples
    --------
    >>> from diarena_benchmarks.simulation import dilution_series
    >>> dilution_series(steps=2).conditions
    {'step01': {'HUMAN': 0.5}, 'step02': {'HUMAN': 0.25}}
    """
    series = {
        "precursors": peptides,
        "both_charges": 0,
        "absent": 0,
        "abundance_sd": 0.5,
        "interference": 15 if background else 0,
        "conditions": {f"step{i + 1:02}": {"HUMAN": 2.0 ** (steps - 3 - i)} for i in range(steps)},
        "replicates": 3,
    }
    return Design.model_validate(series | changes)
