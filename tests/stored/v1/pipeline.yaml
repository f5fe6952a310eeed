format_version: 1
steps:
  - name: convert
    command: [library, convert, library.diarena, out/library.tsv]
