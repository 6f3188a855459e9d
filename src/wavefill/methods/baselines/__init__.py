"""The numerical cores of the paper's four rival methods: arrays in, arrays out."""
