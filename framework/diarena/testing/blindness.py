"""Fairness of the stages that see no labels: absent targets and decoys must look alike."""

from abc import abstractmethod
from collections.abc import Mapping

from diarena.data.arrays import Floats
from diarena.run.searcher import Searcher
from diarena.testing import examples
from diarena.testing.subject import Subject, require_blind


class Unlabelled(Subject):
    @abstractmethod
    def values(self, searcher: Searcher, example: examples.Sample) -> Mapping[str, Floats]:
        """What the stage says of each of `searcher.rows`, under names for a message."""

    def entrapment(self) -> None:
        example = examples.sample(1500, present=0.3)
        self._require_blind(
            self.searcher(example),
            example,
            "Judge the signal, and not how the ions' m/z relate to each other or to the "
            "precursor's.",
        )

    def blind_to_sequences(self) -> None:
        """Also without any signal, where noise cannot hide a small term of the sequence."""
        crowded = examples.sample(1000, 40, present=0.3, tryptic=True)
        reversed_ = examples.with_reversed_decoys(crowded.library)
        for kind, library in (("mutated", None), ("reversed", reversed_)):
            for example in (examples.silent(crowded), crowded):
                self._require_blind(
                    self.searcher(example, library),
                    example,
                    f"These decoys are {kind}. Use a sequence only to compute ions: its residues, "
                    "their order and its mass give a decoy away.",
                )

    def _require_blind(self, searcher: Searcher, example: examples.Sample, remedy: str) -> None:
        space, rows = searcher.space, searcher.rows
        absent = example.amount[space.library.pairs[rows]] == 0
        for what, values in self.values(searcher, example).items():
            require_blind(values[absent], space.decoy[rows[absent]], what, remedy)
