"""An input error that can either stop the caller or join a list of problems."""

from mixphone.problems import InputError, Problems


class FileError(InputError):
    def __init__(self, where: object, cause: str, advice: str) -> None:
        super().__init__(str(where), cause, advice)
        self.where, self.cause, self.advice = str(where), cause, advice

    def __str__(self) -> str:
        return f"{self.where}: {self.cause}; {self.advice}"

    def report(self, problems: Problems) -> None:
        problems.error(self.where, self.cause, self.advice)
