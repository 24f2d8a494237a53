"""This module keeps a run's progress in one line."""

from lcg.training.standing import Standing

BAR_WIDTH = 20  # Characters, which leaves room for the figures on one line


class Display:
    def __init__(self) -> None:
        self._text = "setting up: validation, Ray, the env runners and the learners"
        self._latest = ""

    def update(self, figures: dict[str, float]) -> None:
        fraction, iteration = figures["fraction"], figures["iteration"]
        filled = round(BAR_WIDTH * fraction)
        parts = [f"{'█' * filled}{'░' * (BAR_WIDTH - filled)} {fraction:4.0%}", f"iteration {iteration:,}"]
        if "episode_return" in figures:
            parts.append(f"return {figures['episode_return']:.2f} in {figures['episode_length']:.0f} steps")
        if "validation_unsolved" in figures:
            self._latest = f"validation {Standing(figures.get('validation'), int(figures['validation_unsolved']))}, "
        parts.append(f"{self._latest}best {Standing(figures.get('best'), int(figures['best_unsolved']))}")
        self._text = "  ".join(parts)

    def describe(self) -> str:
        return self._text
