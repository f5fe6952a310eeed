"""The convolutional networks, and the files that hold their weights.

A batch holds peptides of one length, so there is no padding and no mask. Nearly all the work is
done once per peptide; the precursor charge enters only in the last layers.
"""

from pathlib import Path
from typing import Self
from zipfile import BadZipFile

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from diarena.api import InputError

from .tokens import ALPHABET

FORMAT_VERSION = 1
MAX_CHARGE = 5  # higher charges are predicted as this one
END_REACH = 10  # residues further from a terminus share one position
MIN_RESIDUES = 3  # the training spectra list no shorter ions


class Convolution(nn.Linear):
    """A convolution along [peptides, positions, channels].

    On a CPU, a channels-last conv2d is about twice as fast as conv1d or a matrix product.
    """

    def __init__(self, inputs: int, outputs: int, taps: int = 1, dilation: int = 1) -> None:
        super().__init__(inputs * taps, outputs)
        self.taps, self.dilation = taps, dilation

    def forward(self, x: Tensor) -> Tensor:
        weight = self.weight.view(self.out_features, 1, self.taps, -1).permute(0, 3, 1, 2)
        padding = (self.taps - 1) // 2 * self.dilation
        image = x.unsqueeze(1).permute(0, 3, 1, 2)
        y = functional.conv2d(image, weight, self.bias, 1, (0, padding), (1, self.dilation))
        return y.permute(0, 2, 3, 1).squeeze(1)


class Trunk(nn.Module):
    """Describes each residue by its neighbours and by what lies on either side of it."""

    SUMS = 16

    def __init__(self, width: int, dilations: tuple[int, ...], dropout: float = 0.0) -> None:
        super().__init__()
        self.dropout = dropout
        self.residue = nn.Embedding(len(ALPHABET), width)
        self.blocked = nn.Embedding(2, width)
        self.from_start = nn.Embedding(END_REACH + 1, width)
        self.from_end = nn.Embedding(END_REACH + 1, width)
        for table in (self.blocked, self.from_start, self.from_end):
            nn.init.normal_(table.weight, std=0.1)
        nn.init.normal_(self.residue.weight, std=0.7)
        self.first = Convolution(width, width, 3)
        self.summand = Convolution(width, self.SUMS)
        self.sides = Convolution(2 * self.SUMS, width)
        self.layers = nn.ModuleList(Convolution(width, width, 3, step) for step in dilations)

    def forward(self, tokens: Tensor, blocked: Tensor) -> Tensor:
        place = torch.arange(tokens.shape[1]).clamp(max=END_REACH)
        x = self.residue(tokens) + (self.from_start(place) + self.from_end(place.flip(0)))
        x[:, 0] += self.blocked(blocked)
        y = self.first(x)
        x = x.to(y.dtype) + y.relu_()  # the cast keeps mixed-precision training in its fast type
        before = self.summand(x).cumsum(1) / 8
        x = x + self.sides(torch.cat([before, before[:, -1:] - before], 2).to(x.dtype))
        for layer in self.layers:
            x = x + layer(self.thinned(x)).relu_()
        return self.thinned(x)

    def thinned(self, x: Tensor) -> Tensor:
        """Dropout of whole channels, which needs far fewer random numbers than the usual kind."""
        if not (self.training and self.dropout):
            return x
        return x * functional.dropout(torch.ones_like(x[:, :1]), self.dropout)


class Network(nn.Module):
    def save(self, path: Path) -> None:
        weights = {name: value.numpy() for name, value in self.state_dict().items()}
        np.savez_compressed(path, allow_pickle=False, version=FORMAT_VERSION, **weights)

    @classmethod
    def load(cls, path: Path) -> Self:
        remedy = "Train the weights again with this version of Diarena, or use the built-in ones."
        with torch.random.fork_rng():
            network = cls()
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                weights = {name: torch.from_numpy(stored[name]) for name in stored.files}
            version = int(weights.pop("version"))
            if version == FORMAT_VERSION:
                network.load_state_dict(weights)
        except (OSError, EOFError, ValueError, TypeError, KeyError, RuntimeError, BadZipFile) as e:
            raise InputError(f"{path} holds no weights of a {cls.__name__}. {remedy}") from e
        if version != FORMAT_VERSION:
            raise InputError(f"{path} has format {version}, not {FORMAT_VERSION}. {remedy}")
        return network.eval().requires_grad_(False)


class SpectrumNetwork(Network):
    WIDTH = 80
    HIDDEN = 64

    def __init__(self) -> None:
        super().__init__()
        self.trunk = Trunk(self.WIDTH, (1, 2, 3), dropout=0.04)
        self.bond = Convolution(self.WIDTH, self.WIDTH, 2)
        self.gain = nn.Embedding(MAX_CHARGE, self.WIDTH)
        self.shift = nn.Embedding(MAX_CHARGE, self.WIDTH)
        nn.init.ones_(self.gain.weight)
        nn.init.normal_(self.shift.weight, std=0.3)
        self.hidden = Convolution(self.WIDTH, self.HIDDEN)
        self.ions = Convolution(self.HIDDEN, 4)

    def bonds(self, tokens: Tensor, blocked: Tensor) -> Tensor:
        """[peptides, bonds, WIDTH], the same for every charge."""
        return self.bond(self.trunk(tokens, blocked))

    def charged(self, bonds: Tensor, charge: Tensor) -> Tensor:
        """[precursors, bonds, HIDDEN], from which `ions` gives log intensities."""
        row = charge.clamp(1, MAX_CHARGE)[:, None] - 1
        gain, shift = self.gain(row).to(bonds.dtype), self.shift(row).to(bonds.dtype)
        return self.hidden(torch.addcmul(shift, bonds, gain).relu_()).relu_()


class RtNetwork(Network):
    WIDTH = 48
    HIDDEN = 64

    def __init__(self) -> None:
        super().__init__()
        self.trunk = Trunk(self.WIDTH, (2, 3))
        self.hidden = nn.Linear(2 * self.WIDTH, self.HIDDEN)
        self.rt = nn.Linear(self.HIDDEN, 1)

    def features(self, tokens: Tensor, blocked: Tensor) -> Tensor:
        """[peptides, HIDDEN], from which `rt` gives the retention time."""
        total = self.trunk(tokens, blocked).sum(1, dtype=torch.float32)
        with torch.autocast("cpu", enabled=False):  # 8 bits are too few for a retention time
            pooled = torch.cat([total / 16, total / tokens.shape[1]], 1)
            return functional.silu(self.hidden(pooled))


class MobilityNetwork(Network):
    """The log of the collision cross section: a power law in the mass for each charge, and what
    the sequence adds. The mass also carries the modifications that have no token."""

    WIDTH = 32
    HIDDEN = 48
    TYPICAL_MASS = 1800.0
    TYPICAL_CCS = 450.0

    def __init__(self) -> None:
        super().__init__()
        self.trunk = Trunk(self.WIDTH, (3,))
        self.pooled = nn.Linear(2 * self.WIDTH + 1, self.HIDDEN)
        self.shift = nn.Embedding(MAX_CHARGE, self.HIDDEN)
        self.hidden = nn.Linear(self.HIDDEN, self.HIDDEN)
        self.readout = nn.Embedding(MAX_CHARGE, self.HIDDEN)
        self.power_law = nn.Embedding(MAX_CHARGE, 2)
        nn.init.zeros_(self.readout.weight)

    def residues(self, tokens: Tensor, blocked: Tensor) -> Tensor:
        """[peptides, 2 * WIDTH], the same for every charge."""
        total = self.trunk(tokens, blocked).sum(1, dtype=torch.float32)
        return torch.cat([total / 16, total / tokens.shape[1]], 1)

    def log_ccs(self, residues: Tensor, mass: Tensor, charge: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=False):
            row, size = charge.clamp(1, MAX_CHARGE) - 1, (mass / self.TYPICAL_MASS).log()
            x = self.pooled(torch.cat([residues, 4 * size[:, None]], 1)) + self.shift(row)
            own = (functional.silu(self.hidden(functional.silu(x))) * self.readout(row)).sum(1)
            level, power = self.power_law(row).T
            return np.log(self.TYPICAL_CCS) + level + power * size + 0.02 * own


def possible_ions(length: int, charge: Tensor) -> Tensor:
    """[precursors, bonds, 4]: the ions of enough residues, with at most the precursor's charge."""
    b_number = torch.arange(1, length)[:, None]
    number = torch.cat([b_number, b_number, length - b_number, length - b_number], 1)
    return (number >= MIN_RESIDUES) & (torch.tensor([1, 2, 1, 2]) <= charge[:, None, None])


def spectrum_loss(
    log_intensity: Tensor, observed: Tensor, counted: Tensor, weights: tuple[float, float] = (1, 1)
) -> Tensor:
    """Per precursor: the distance of the unit spectra, plus that of their square roots.

    The first term looks after the strong ions, and the second after the order of the weak ones.
    """
    logits = log_intensity.float().masked_fill(~counted, -1e4).flatten(1)
    root = (0.5 * (logits - logits.detach().amax(1, keepdim=True))).exp()
    target = (observed * counted).flatten(1)
    loss = torch.zeros(len(target))
    scales = (root * root, target), (root, target.sqrt())
    for weight, (ours, theirs) in zip(weights, scales, strict=True):
        gap = functional.normalize(ours) - functional.normalize(theirs)
        loss = loss + weight * (gap.square().sum(1) + 1e-3).sqrt()
    return loss
