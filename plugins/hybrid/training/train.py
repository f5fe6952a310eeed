"""Train a deep predictor: python train.py (spectra | rt | mobility) DATA_FOLDER OUT.npz

Needs torch 2.9 or newer, for the Muon optimiser.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from sources import IRT_SOURCE, MAIN_RT_SOURCE, read_cross_sections, read_rts, read_spectra
from torch import Tensor, nn
from torch.nn import functional

from diarena_hybrid.prediction.networks import (
    MAX_CHARGE,
    MobilityNetwork,
    Network,
    RtNetwork,
    SpectrumNetwork,
    possible_ions,
    spectrum_loss,
)
from diarena_hybrid.prediction.tokens import ALPHABET

BATCH = 256
Group = dict[str, Tensor]  # the examples of one peptide length


class SpectrumTask(nn.Module):
    """The network learns DIA spectra; an offset that is not shipped absorbs how DDA differs."""

    def __init__(self) -> None:
        super().__init__()
        self.network = SpectrumNetwork()
        self.dda = nn.Parameter(torch.zeros(SpectrumNetwork.WIDTH))

    def forward(self, batch: Group) -> Tensor:
        bonds = self.network.bonds(batch["tokens"], batch["blocked"])
        bonds = bonds + (batch["dda"][:, None, None] * self.dda).to(bonds.dtype)
        hidden = self.network.charged(bonds, batch["charge"])
        with torch.autocast("cpu", enabled=False):
            log_intensity = self.network.ions(hidden.float())
        counted = possible_ions(batch["tokens"].shape[1], batch["charge"])
        loss = spectrum_loss(log_intensity, batch["intensity"], counted, weights=(1.5, 0.3))
        # Most searches are for unmodified peptides, which are only a quarter of the examples.
        return loss * torch.where(batch["plain"], 1.6, 0.75)


class RtTask(nn.Module):
    """The network learns the main source's scale; each other source has a map that is not shipped.

    The maps are kept small, so that what a modification does is learnt by the network itself.
    """

    def __init__(self, sources: int) -> None:
        super().__init__()
        self.network = RtNetwork()
        self.knots = torch.linspace(-2.5, 2.5, 11)
        self.curve = nn.Embedding(sources, len(self.knots) + 1)
        self.selectivity = nn.Embedding(sources, RtNetwork.HIDDEN)
        nn.init.zeros_(self.curve.weight)
        nn.init.zeros_(self.selectivity.weight)

    def forward(self, batch: Group) -> Tensor:
        features = self.network.features(batch["tokens"], batch["blocked"])
        with torch.autocast("cpu", enabled=False):
            rt, source = self.network.rt(features), batch["source"]
            basis = torch.cat([torch.ones_like(rt), (rt - self.knots).tanh()], 1)
            selectivity = (self.selectivity(source) * features).sum(1) * 0.1
            shift = (self.curve(source) * basis).sum(1) * 0.3 + selectivity
            fitted = rt[:, 0] + (source > 0) * shift
            error = functional.smooth_l1_loss(fitted, batch["rt"], reduction="none", beta=0.05)
            return error * torch.where(source > 0, 0.6, 1.0) + 0.2 * selectivity.square()


class MobilityTask(nn.Module):
    """The loss is nearly the absolute error: an ion with two conformers gets the commoner one."""

    def __init__(self) -> None:
        super().__init__()
        self.network = MobilityNetwork()

    def forward(self, batch: Group) -> Tensor:
        residues = self.network.residues(batch["tokens"], batch["blocked"])
        fitted = self.network.log_ccs(residues, batch["mass"], batch["charge"])
        percent = 100 * (fitted - batch["ccs"].log())
        return functional.smooth_l1_loss(percent, 0 * percent, reduction="none", beta=0.5) / 5


def by_length(table: pd.DataFrame, columns: list[str]) -> list[Group]:
    groups = []
    for _, rows in table.groupby(table["peptide"].str.len()):
        tokens = [[ALPHABET.index(letter) for letter in text[1:]] for text in rows["peptide"]]
        group = {name: torch.from_numpy(np.stack(rows[name].to_list())) for name in columns}
        group = {k: v.float() if v.is_floating_point() else v for k, v in group.items()}
        blocked = torch.tensor([int(text[0] == "*") for text in rows["peptide"]])
        groups.append(group | {"tokens": torch.tensor(tokens), "blocked": blocked})
    return groups


def shuffled_batches(size: int) -> tuple[Tensor, ...]:
    return torch.randperm(size).chunk(-(-size // BATCH))


def fit(task: nn.Module, groups: list[Group], epochs: int, decay: float, bf16: bool) -> None:
    matrices = [
        layer.weight
        for layer in task.modules()
        if isinstance(layer, nn.Linear) and layer.out_features > 4
    ]
    others = [p for p in task.parameters() if all(p is not matrix for matrix in matrices)]
    optimisers = [
        torch.optim.Muon(matrices, weight_decay=decay, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0.01, fused=True),
    ]
    for epoch in range(epochs):
        batches = [
            (group, rows) for group in groups for rows in shuffled_batches(len(group["tokens"]))
        ]
        total = 0.0
        for step, index in enumerate(torch.randperm(len(batches)).tolist()):
            progress = (epoch + step / len(batches)) / epochs
            group, rows = batches[index]
            with torch.autocast("cpu", torch.bfloat16, enabled=bf16):
                loss = task({name: value[rows] for name, value in group.items()}).sum()
            (loss / BATCH).backward()
            nn.utils.clip_grad_norm_(task.parameters(), 1.0)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = 6e-3 * min(progress / 0.02 + 0.01, 1 - progress)
                optimiser.step()
                optimiser.zero_grad()
            total += loss.item()
        mean = total / sum(len(group["tokens"]) for group in groups)
        print(f"epoch {epoch + 1}: loss {mean:.4f}, {time.process_time():.0f} CPU s", flush=True)


def train_spectra(folder: Path, epochs: int, bf16: bool) -> SpectrumNetwork:
    table = read_spectra(folder).query("not held_out")
    table["dda"] = table["source"].str.endswith("DDA")
    table["plain"] = ~table["peptide"].str.contains("[1-4*]")
    task = SpectrumTask()
    fit(task, by_length(table, ["charge", "intensity", "dda", "plain"]), epochs, 0.15, bf16)
    return task.network


def train_rt(folder: Path, epochs: int, bf16: bool) -> RtNetwork:
    table = read_rts(folder).query("not held_out")
    names = sorted(set(table["source"]), key=lambda name: (name != MAIN_RT_SOURCE, name))
    rts = table.groupby("source")["rt"]
    scaled = table.assign(
        rt=(table["rt"] - rts.transform("mean")) / rts.transform("std"),
        source=table["source"].map(names.index),
    )
    task = RtTask(len(names))
    fit(task, by_length(scaled, ["rt", "source"]), epochs, 0.03, bf16)
    rescale(task.network, by_length(table[table["source"] == IRT_SOURCE], ["rt"]))
    return task.network


def train_mobility(folder: Path, epochs: int, bf16: bool) -> MobilityNetwork:
    table, task = read_cross_sections(folder).query("not held_out"), MobilityTask()
    network = task.network
    network.power_law.requires_grad_(False)
    for charge, own in table.groupby(table["charge"].clip(upper=MAX_CHARGE)):
        size, ccs = own["mass"] / network.TYPICAL_MASS, own["ccs"] / network.TYPICAL_CCS
        power, level = np.polyfit(np.log(size), np.log(ccs), 1)
        network.power_law.weight[charge - 1] = torch.tensor([level, power])
    fit(task, by_length(table, ["charge", "mass", "ccs"]), epochs, 0.01, bf16)
    return network


@torch.no_grad()
def rescale(network: RtNetwork, groups: list[Group]) -> None:
    """Put the output on the scale of these examples, by a straight line."""
    ours = torch.cat([network.rt(network.features(g["tokens"], g["blocked"])) for g in groups])
    slope, intercept = np.polyfit(ours[:, 0], torch.cat([g["rt"] for g in groups]), 1)
    network.rt.weight.mul_(slope)
    network.rt.bias.mul_(slope).add_(intercept)


def main() -> None:
    tasks: dict[str, tuple[Callable[[Path, int, bool], Network], int]] = {
        "spectra": (train_spectra, 30),
        "rt": (train_rt, 3),
        "mobility": (train_mobility, 1),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=tasks)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--epochs", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bf16", action="store_true", help="faster on CPUs that support it")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(arguments.seed)
    train, epochs = tasks[arguments.model]
    train(arguments.data, arguments.epochs or epochs, arguments.bf16).save(arguments.out)


if __name__ == "__main__":
    main()
