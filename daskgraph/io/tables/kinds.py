"""Names that show a row or a column to be no gene."""

import re
from collections.abc import Sequence

MOST_TRAITS = 60

# HTSeq and DEXSeq set their tallies apart by a leading underscore, before which R puts an X.
TALLY = re.compile(
    r"X?_{0,2}(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|"
    r"_+[a-z][a-z_]+|X_+(empty|lowaqual|notaligned|ambiguous_readpair_position)|"
    r"N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_\w+|"
    r"(?i:(grand )?total([ _]?(reads|counts))?|library[ _]?size)|Sum"
)
DECOY = re.compile(r"(REV__|CON__|DECOY_|rev_(sp|tr|contam)|contam_|Cont_|XXX_).+")
PEAK = re.compile(r"chr\w+[:_-]\d+[-_]\d+")

_TRAIT = re.compile(
    r"(?i)(age|sex|gender|batch|weight|height|bmi|dose|stage|grade|group|class|label|status|"
    r"treatment|condition|time|timepoint|survival|event|plate|replicate|patient|subject|donor|"
    r"purity|outcome|response|target|diagnosis)([ _.(][a-z ()_.]*|[ _.]?id)?|"
    r"(os|dfs|pfs|rfs)[ _.](time|status|months|days|event)|(?-i:RIN|PMI|OS)"
)


def is_named_like_a_trait(name: str) -> bool:
    return bool(_TRAIT.fullmatch(name))


def traits_among(genes: Sequence[str]) -> list[str]:
    """Those with a trait's name, and plain words before or after genes that are all in capitals.

    sample  age  glucose  TP53  MYC  EGFR
    """
    named = list(filter(is_named_like_a_trait, genes))
    is_word = [name[1:2].islower() and not re.search(r"\d|^hsa|^mmu", name) for name in genes]
    inner = [place for place, word in enumerate(is_word) if not word and genes[place] not in named]
    if 2 * sum(not re.search("[a-z]{5}", genes[place]) for place in inner) > len(genes):
        outer = [*genes[: inner[0]], *genes[inner[-1] + 1 :]]
        if len(outer) <= MOST_TRAITS and not any(is_word[inner[0] : inner[-1]]):
            named += outer
    return list(dict.fromkeys(named)) if len(set(named)) < len(genes) else []
