# Sizes of whole deposits are from a third party's listing of them. A fetch shows each file's own.
hela-gradients:
  title: HeLa on gradients of 0.5 to 4 hours, as in the DIA-NN paper
  size: 4 runs, from a deposit of 1.3 TB
  licence: &pride as its page in PRIDE states; EMBL-EBI adds no restriction of its own
  citation: Bruderer et al. 2017, Mol Cell Proteomics 16:2296
  page: https://www.ebi.ac.uk/pride/archive/projects/PXD005573
lfqbench-hye110:
  title: LFQbench's three species at ratios of 1, 10 and 1/10, as in the DIA-NN paper
  size: 6 runs and a library, from a deposit of 470 GB
  licence: *pride
  citation: Navarro et al. 2016, doi:10.1038/nbt.3685
  page: https://www.ebi.ac.uk/pride/archive/projects/PXD002952
gold-standard-template:
  title: The SWATH-MS gold standard, a dilution series, as in the DIANA paper
  size: 30 runs for each background, from a deposit of 684 GB
  licence: as its page in PeptideAtlas states
  citation: Röst et al. 2014, doi:10.1038/nbt.2841
  page: http://www.peptideatlas.org/PASS/PASS00289
  by_hand: PeptideAtlas serves them by FTP, with a login that its page gives
proteobench-astral:
  <<: &proteobench
    licence: none stated by ProteoBench
    page: https://github.com/Proteobench/ProteoBench
  title: Three species on an Orbitrap Astral
  size: 6 runs, in an archive whose size the fetch shows
  citation: ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-diapasef:
  <<: *proteobench
  title: Three species by diaPASEF on a timsTOF SCP
  size: 6 runs, in an archive whose size the fetch shows
  citation: ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-zenotof:
  <<: *proteobench
  title: Three species on a ZenoTOF 8600
  size: 6 runs, in an archive whose size the fetch shows
  citation: ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-low-input:
  <<: *proteobench
  title: 250 pg of HeLa and yeast on an Orbitrap Astral
  size: 6 runs, in an archive whose size the fetch shows
  citation: Bubis et al. 2024, doi:10.1101/2024.02.01.578358; ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-plasma:
  <<: *proteobench
  title: Human plasma with yeast and E. coli on a timsTOF
  size: 12 runs, in an archive whose size the fetch shows
  citation: Distler et al. 2025, doi:10.1038/s41467-025-64501-z; ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-entrapment:
  <<: *proteobench
  title: HeLa with shuffled entrapment peptides on an Orbitrap Astral
  size: 3 runs, in an archive whose size the fetch shows
  citation: Wen et al. 2025, doi:10.1038/s41592-025-02719-x; ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-aif:
  <<: *proteobench
  title: Three species on a Q Exactive HF-X; archived by ProteoBench
  size: 6 runs, in an archive whose size the fetch shows
  citation: Van Puyvelde et al. 2022, doi:10.1038/s41597-022-01216-6; ProteoBench, doi:10.64898/2025.12.09.692895
