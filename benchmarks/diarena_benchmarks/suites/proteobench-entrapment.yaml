format_version: 1
title: "ProteoBench: entrapments, Orbitrap Astral"
description: >-
  Three HeLa runs. The FASTA file lists peptides, each human one with a shuffled partner, so it is
  not digested.
datasets:
  entrapment:
    runs: https://proteobench.cubimed.rub.de/raws/DIA-astral-entrapment/all_data_Entrapment_DIA_Astral.tar.gz#member=*_Human_0[123].raw
    fasta: https://proteobench.cubimed.rub.de/raws/DIA-astral-entrapment/all_data_Entrapment_DIA_Astral.tar.gz#member=*_entrapment_pep.fasta
    entrapment: _p_target
    set:
      digest.protease: none
      digest.excise_methionine: false
      digest.charge: [1, 5]
      digest.precursor_mz: [400, 1000]
      digest.fragment_mz: [100, 1800]
methods:
  hybrid: {recipe: hybrid}
  diann: {recipe: diann}
