# What was not read at its source is marked. A fetch shows each file's size.
hela-gradients:
  title: HeLa on gradients of 0.5 to 4 hours, as in the DIA-NN paper
  size: unknown; 4 runs, from a deposit that a third party lists at 1.3 TB
  licence: &pride unknown; see its page in PRIDE
  citation: Bruderer et al. 2017, Mol Cell Proteomics 16:2296
  page: https://www.ebi.ac.uk/pride/archive/projects/PXD005573
lfqbench-hye110:
  title: LFQbench's three species at ratios of 1, 10 and 1/10, as in the DIA-NN paper
  size: unknown; 6 runs and a library, from a deposit that a third party lists at 470 GB
  licence: *pride
  citation: Navarro et al. 2016, doi:10.1038/nbt.3685
  page: https://www.ebi.ac.uk/pride/archive/projects/PXD002952
gold-standard-template:
  title: The SWATH-MS gold standard, a dilution series, as in the DIANA paper
  size: unknown; 30 runs for each background, from a deposit that a third party lists at 684 GB
  licence: unknown; see its page in PeptideAtlas
  citation: Röst et al. 2014, doi:10.1038/nbt.2841
  page: http://www.peptideatlas.org/PASS/PASS00289
  by_hand: PeptideAtlas serves them by FTP, with a login that its page gives
proteobench-astral:
  <<: &proteobench
    licence: unknown; ProteoBench's documentation states none
    page: https://github.com/Proteobench/ProteoBench
  title: Three species on an Orbitrap Astral
  size: unknown; 6 runs in one archive
  citation: ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-diapasef:
  <<: *proteobench
  title: Three species by diaPASEF on a timsTOF SCP
  size: unknown; 6 runs in one archive
  citation: ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-zenotof:
  <<: *proteobench
  title: Three species on a ZenoTOF 8600
  size: unknown; 6 runs in one archive
  citation: ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-low-input:
  <<: *proteobench
  title: 250 pg of HeLa and yeast on an Orbitrap Astral
  size: unknown; 6 runs in one archive
  citation: Bubis et al. 2024, doi:10.1101/2024.02.01.578358; ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-plasma:
  <<: *proteobench
  title: Human plasma with yeast and E. coli on a timsTOF
  size: unknown; 12 runs in one archive
  citation: Distler et al. 2025, doi:10.1038/s41467-025-64501-z; ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-entrapment:
  <<: *proteobench
  title: HeLa with shuffled entrapment peptides on an Orbitrap Astral
  size: unknown; 3 runs in one archive
  citation: Wen et al. 2025, doi:10.1038/s41592-025-02719-x; ProteoBench, doi:10.64898/2025.12.09.692895
proteobench-aif:
  <<: *proteobench
  title: Three species on a Q Exactive HF-X; archived by ProteoBench
  size: unknown; 6 runs in one archive
  citation: Van Puyvelde et al. 2022, doi:10.1038/s41597-022-01216-6; ProteoBench, doi:10.64898/2025.12.09.692895
