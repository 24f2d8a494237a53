"""The version is stated here, so that it is known where the code runs without being installed."""

VERSION = "0.1.0"
