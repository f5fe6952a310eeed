format_version: 1
timed: false
datasets:
  stored: {runs: [run.diarena], library: entrapped.tsv, entrapment: _ENTRAPMENT}
methods:
  held: {recipe: recipe.yaml}
