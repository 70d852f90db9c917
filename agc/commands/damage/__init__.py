"""The stages of agc corrupt: one file for each thing that it damages."""
