"""One file for each verb, with its options. It may import every other folder of `tt_cli`.

Each verb imports its work late, so that `--help` loads neither numpy nor torch.
"""
