"""Let a model of ARPAbet's plain phones take their stressed forms too, so that stress reaches the output.

python stress.py MODEL NEW

A few hours have too little of some stressed vowels to train them apart, so AH0, AH1 and AH2 all get the trees of AH.
"""

import re
import sys
from dataclasses import replace
from pathlib import Path

from robustam_cli.hmm.trees import Forest, Question
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.tying.unseen import add_unseen

VOWEL = re.compile(r"\b[AEIOU][A-Z]\b")
STRESSES = ("", "0", "1", "2")


def stressed(text: str) -> list[str]:
    return list(dict.fromkeys(VOWEL.sub(rf"\g<0>{digit}", text) for digit in STRESSES))


def main(source: Path, target: Path) -> None:
    model = load_model([source])
    questions = {
        question: Question(question.name, tuple(form for own in question.patterns for form in stressed(own)))
        for question in model.forest.questions
    }
    trees = [
        replace(
            tree, phone=phone, splits=tuple(s._replace(question=questions[s.question]) for s in tree.splits)
        )
        for tree in model.forest.trees
        for phone in stressed(tree.phone)
    ]
    # The trees need one HMM of each phone.
    seeds = sorted({f"B-{tree.phone}+B" for tree in model.forest.trees})
    hmms = add_unseen(model.hmms, model.forest, seeds)
    names = {form: hmms.logical[seed] for seed in seeds for form in stressed(seed)}
    forest = Forest(tuple(questions.values()), tuple(trees))
    save_model(
        target,
        replace(
            model,
            hmms=replace(hmms, logical={**hmms.logical, **names}),
            forest=forest,
            priors=None,
            curve=None,
        ),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
