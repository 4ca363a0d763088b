"""The two-stage screen of Zhu, Hero and Qin: pairs that are both significant and strong."""
