"""Fit the model of H3PO4 losses, and judge it: python train_losses.py DATA_FOLDER OUT.npz

The spectrum network stays as it is. The fit minimises the cross-entropy between each spectrum's
observed shares of intensity and the predicted ones, over intact and loss ions together.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from evaluate import peptides_of
from sources import read_spectra

from diarena.api import Floats
from diarena_hybrid.prediction import DeepSpectra
from diarena_hybrid.prediction.phosphate_loss import SHORTEST, LabileFragments, predict_losses
from diarena_hybrid.prediction.tokens import Tokens

HIDDEN, EPOCHS, BATCH, RATE = 32, 12, 256, 0.02  # the first choice; no other was tried
LISTED = 12  # the ions that a predicted library keeps


def predicted(table: pd.DataFrame) -> tuple[Floats, LabileFragments]:
    peptides, charge = peptides_of(table), table["charge"].to_numpy()
    intact = DeepSpectra().predict(peptides, charge)
    return intact, LabileFragments.of(Tokens.of(peptides), charge, intact)


def fit(table: pd.DataFrame) -> tuple[dict[str, Floats], Floats]:
    """The layers; and as a baseline, the mean ratio of loss to intact ion in each column."""
    table = table.sample(frac=1, random_state=0)
    intact, ions = predicted(table)
    bonds = table["intensity"].map(len).to_numpy()
    starts = np.cumsum(bonds) - bonds
    seen = np.concatenate(table["intensity"].to_list()) * (intact > 0)
    lost = np.concatenate(table["loss"].to_list())[ions.cells] * ions.possible
    total = np.add.reduceat(seen.sum(axis=1), starts) + np.bincount(
        ions.owner, lost.sum(1), len(table)
    )
    share = lost / np.maximum(total, 1e-9)[ions.owner, None]
    column = ions.cells[1].ravel()
    ratio = np.bincount(column, lost.ravel()) / np.bincount(column, seen[ions.cells].ravel())

    mean, spread = ions.features.mean(axis=0), ions.features.std(axis=0)
    arrays = (ions.features - mean) / spread, ions.possible, share, ions.owner % BATCH
    order = np.argsort(ions.owner, kind="stable")
    cuts = np.searchsorted(ions.owner[order], range(BATCH, len(table), BATCH))
    rest = torch.from_numpy(np.add.reduceat(intact.sum(axis=1), starts)).split(BATCH)
    batches = [
        [*(torch.from_numpy(array[rows]) for array in arrays), own]
        for rows, own in zip(np.split(order, cuts), rest, strict=True)
    ]
    torch.manual_seed(0)
    first, last = torch.nn.Linear(len(mean), HIDDEN), torch.nn.Linear(HIDDEN, 2)
    optimiser = torch.optim.Adam([*first.parameters(), *last.parameters()])
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, RATE, EPOCHS * len(batches))
    for features, possible, target, owner, intact_sum in batches * EPOCHS:
        level = last(first(features).relu())
        whole = intact_sum.index_add(0, owner, (level.exp() * possible).sum(1))
        optimiser.zero_grad()
        ((whole.log().sum() - (target * level).sum()) / BATCH).backward()
        optimiser.step()
        schedule.step()
    hidden = first.weight.detach().numpy().T / spread[:, None]
    layers = {
        "hidden": hidden,
        "hidden_bias": first.bias.detach().numpy() - mean @ hidden,
        "output": last.weight.detach().numpy().T,
        "output_bias": last.bias.detach().numpy(),
    }
    return layers, ratio


def figures(table: pd.DataFrame, weights: Path, ratio: Floats) -> pd.DataFrame:
    """Medians of Pearson's r, and of the share of the intensity that the listed ions hold."""
    intact, ions = predicted(table)
    labile = np.zeros(intact.shape, bool)
    labile[ions.cells] = ions.possible
    models = {
        "no losses": np.zeros_like(intact),
        "fixed ratios": intact * ratio * labile,
        "model": predict_losses(weights, peptides_of(table), table["charge"].to_numpy(), intact),
    }
    cuts = np.cumsum(table["intensity"].map(len).to_numpy())[:-1]
    observed = np.hstack([np.concatenate(table[name].to_list()) for name in ("intensity", "loss")])
    counted = np.hstack([intact > 0, labile])
    rows = []
    for name, losses in models.items():
        parts = (np.split(a, cuts) for a in (np.hstack([intact, losses]), observed, counted))
        for source, ours, theirs, used in zip(table["source"], *parts, strict=True):
            ours, theirs = ours[used], theirs[used]
            if theirs.any():
                held = theirs[np.argsort(-ours, kind="stable")[:LISTED]].sum() / theirs.sum()
                rows.append((name, source, np.corrcoef(ours, theirs)[0, 1], held))
    found = pd.DataFrame(rows, columns=["model", "source", "r", "held"])
    groups = pd.concat([found, found.assign(source="all")]).groupby(["source", "model"])
    return groups.median().assign(spectra=groups.size())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    table = read_spectra(arguments.data)
    table = table[table["peptide"].str.contains("[23]") & (table["intensity"].map(len) >= SHORTEST)]
    layers, ratio = fit(table[~table["held_out"]])
    np.savez(arguments.out, allow_pickle=False, **layers)
    print(f"Trained on {(~table['held_out']).sum():,} spectra")
    print(figures(table[table["held_out"]], arguments.out, ratio).round(3))


if __name__ == "__main__":
    main()
