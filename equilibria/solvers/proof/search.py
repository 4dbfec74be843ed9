from equilibria.solvers.findings import Findings


def prove(findings: Findings) -> None:
    findings.notes.append("The list could not be proven complete.")
