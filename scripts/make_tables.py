"""Rebuild stablefit/laws/tables.npz from the accurate density. It takes under a minute."""

import numpy as np

from stablefit.laws.univariate.tables import ALPHAS, BETAS, ROW_MAKERS, TABLE_FILE

# Smaller entries would become subnormal numbers when interpolated, and those are slow.
SMALLEST = 1e-25


def main() -> None:
    tables = {}
    for name, make_row in ROW_MAKERS.items():
        table = np.array([make_row(alpha, beta) for alpha in ALPHAS for beta in BETAS])
        tables[name] = np.where(table < SMALLEST, 0, table).astype(np.float32)
    np.savez_compressed(TABLE_FILE, **tables)


if __name__ == "__main__":
    main()
