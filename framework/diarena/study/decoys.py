"""A library with its decoys, whatever made them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Ints, offsets_of
from diarena.data.library import Library
from diarena.log import log
from diarena.recipe.recipe import Recipe
from diarena.run.inputs import read_library
from diarena.stages.checks import asked_for, blamed, check_decoys

# In decoys per target. With fewer, the counts are too coarse for 1% FDR in a modest library.
_ENOUGH = 0.5
_SURVIVORS = 0.1  # fewer are taken to be those that passed the search which made the library


def with_decoys(library: Library, recipe: Recipe) -> Library:
    """Targets first, then the decoys of a file, of the library itself, or new ones."""
    generator = recipe.decoys
    is_decoy = library.precursors["decoy"].to_numpy()
    targets = library.take(~is_decoy) if is_decoy.any() else library
    if generator.file:
        decoys, origin = read_library(generator.file, recipe.library), f"from {generator.file}"
    elif 0 < is_decoy.sum() < _ENOUGH * len(targets) and recipe.library.decoys != "only":
        return _with_more_decoys(targets, library.take(is_decoy), recipe)
    elif is_decoy.any():
        decoys = library.take(is_decoy)
        origin = "of the library (--set library.decoys=regenerate makes new ones)"
    else:
        return with_new_decoys(targets, recipe)
    if len(decoys) < _ENOUGH * len(targets):
        log.warning(
            f"There are only {len(decoys):,} decoys for {len(targets):,} targets, so few or no "
            "precursors may reach a low q-value. Give more, or let the search make its own."
        )
    log.info("%s targets, and %s decoys %s", f"{len(targets):,}", f"{len(decoys):,}", origin)
    partner = _partners(targets.precursors, decoys.precursors)
    if (partner >= 0).any():
        remedy = "Unset decoys.file" if generator.file else "Use --set library.decoys=regenerate"
        warn_of_competition(recipe, "decoys from elsewhere", f"{remedy} to search new ones. ")
    return targets.with_decoys(decoys, partner)


def check_generator(recipe: Recipe) -> None:
    if not (recipe.decoys.suits_competition or recipe.decoys.file):
        name = recipe.names["decoys"][0]
        warn_of_competition(recipe, f"the decoys of '{name}'", "Use --set decoys=rearranged. ")


def warn_of_competition(recipe: Recipe, decoys: str, remedy: str) -> None:
    """An `fdr` stage that asks for the pairs is taken to let them compete."""
    estimators = (own.fdr.estimate for own in (recipe, *recipe.engines.values()))
    if any(asked_for(estimate, 3, labels=lambda: None) for estimate in estimators):
        log.warning(
            f"Q-values may be too low: {decoys} may match less often than absent peptides do, and "
            f"competition leaves no margin for that. {remedy}Plain counting (fdr=diann) has some."
        )


def _with_more_decoys(targets: Library, own: Library, recipe: Recipe) -> Library:
    """New decoys. Own ones that passed a search stand for the false targets that passed it too."""
    are_survivors = len(own) < _SURVIVORS * len(targets)
    log.warning(
        f"The library has only {len(own):,} decoys for {len(targets):,} targets, too few for "
        f"q-values. New ones are searched {'besides' if are_survivors else 'instead'}. "
        "For chromatograms, which lack their traces, use --set library.decoys=only."
    )
    fresh = with_new_decoys(targets, recipe)
    if not are_survivors:
        return fresh
    carried = own.precursors.assign(partner=np.int32(-1), carried=np.True_)
    return Library.concat([fresh, replace(own, precursors=carried)])


def with_new_decoys(targets: Library, recipe: Recipe) -> Library:
    name = recipe.names["decoys"][0]
    with blamed("decoys", name):
        decoys, partner = recipe.decoys.generate(targets, recipe.seed)
        check_decoys(targets, decoys, partner)
    return with_distinct_decoys(targets, decoys, partner, name)


def with_distinct_decoys(targets: Library, decoys: Library, partner: Ints, name: str) -> Library:
    keep = ~_collides(targets.precursors, decoys.precursors)
    dropped = "" if keep.all() else f"; {(~keep).sum():,} more equalled a target or another decoy"
    log.info(
        "%s targets, and %s decoys made by '%s'%s",
        f"{len(targets):,}",
        f"{keep.sum():,}",
        name,
        dropped,
    )
    return targets.with_decoys(decoys if keep.all() else decoys.take(keep), partner[keep])


def with_one_decoy_each(library: Library) -> Library:
    """For a search that pools decoys of different origins, which must all weigh the same."""
    partner = library.precursors["partner"]
    return library.take(~(partner.duplicated() & (partner >= 0)).to_numpy())


def _collides(targets: pd.DataFrame, decoys: pd.DataFrame) -> Bools:
    """Mark decoys that have a target's sequence or repeat an earlier decoy; I counts as L."""
    sequences = pd.concat([targets["sequence"], decoys["sequence"]]).str.replace("I", "L")
    code, unique = pd.factorize(sequences)
    is_target = np.zeros(len(unique), bool)
    is_target[code[: len(targets)]] = True
    ions = pd.DataFrame(
        {
            "form": decoys["modified_sequence"].str.replace("I", "L"),
            "charge": decoys["charge"],
        }
    )
    return is_target[code[len(targets) :]] | ions.duplicated().to_numpy()


def _partners(targets: pd.DataFrame, decoys: pd.DataFrame) -> Ints:
    """The target of each given decoy: one with its charge, RT and precursor m/z, if any.

    Targets that are alike in these take turns. If one had all their decoys, these would compete
    with each other, and the other targets with nothing, which makes q-values too low.
    """
    keys = ["charge", "rt", "mz"]
    both = pd.concat([targets[keys], decoys[keys]]).round({"mz": 3})
    kind = both.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    own, theirs = kind[: len(targets)], kind[len(targets) :]
    counts = np.bincount(own, minlength=len(kind))
    turn = pd.Series(theirs).groupby(theirs).cumcount().to_numpy()
    paired, partner = counts[theirs] > 0, np.full(len(decoys), -1, np.int32)
    place = offsets_of(counts)[theirs] + turn % np.maximum(counts[theirs], 1)
    partner[paired] = np.argsort(own, kind="stable")[place[paired]]
    return partner
