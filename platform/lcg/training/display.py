"""This module keeps a run's progress in one line."""

from lcg.training.checkpoint import Progress

BAR_WIDTH = 20  # Characters, which leaves room for the figures on one line


class Display:
    def __init__(self) -> None:
        self._text = "setting up: validation, Ray, the env runners and the learners"

    def update(self, progress: Progress, fraction: float, figures: dict[str, float]) -> None:
        filled = round(BAR_WIDTH * fraction)
        parts = [f"{'█' * filled}{'░' * (BAR_WIDTH - filled)} {fraction:4.0%}", f"iteration {progress.iteration:,}"]
        if "episode_return" in figures:
            parts.append(f"return {figures['episode_return']:.2f} in {figures['episode_length']:.0f} steps")
        parts.append(f"validation {progress.history[-1]['validation']:.2f}, best {progress.best_score:.2f}")
        self._text = "  ".join(parts)

    def describe(self) -> str:
        return self._text
