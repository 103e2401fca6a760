using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Adds to the diagonal in any format: it checks the shifts, and revises the structure and the norms.</summary>
internal static class DiagonalShift
{
    /// <param name="h">The matrix.</param>
    /// <param name="shifts">One for each row, in the caller's order.</param>
    /// <param name="shift">Makes the shifted matrix, given its record and the shifts.</param>
    public static TMatrix Apply<T, TMatrix>(TMatrix h, ReadOnlySpan<T> shifts, Func<BuildRecord, T[], TMatrix> shift)
        where T : unmanaged, INumberBase<T>
        where TMatrix : HierarchicalMatrix<T>
    {
        if (shifts.Length != h.RowCount)
        {
            throw new ArgumentException($"There are {shifts.Length} shifts for a matrix of order {h.RowCount}.", nameof(shifts));
        }

        int bad = Vectors.IndexOfNonFinite(shifts);
        if (bad >= 0)
        {
            throw new NonFiniteEntryException(bad, bad, shifts[bad]);
        }

        ErrorEstimate error = h.Record.Error;
        double scale = Scaling.Reciprocal(Math.Max(error.Matrix.Frobenius, h.Team.Max(Vectors.MaxAbs(shifts))));
        double squares = h.Team.Rank > 0 ? 0 : Math.Pow(error.Matrix.Frobenius * scale, 2);
        T[] diagonal = h.Diagonal();
        for (int i = 0; i < diagonal.Length; i++)
        {
            squares -= Scalar.AbsSquared(Scalar.Scale(diagonal[i], scale));
            squares += Scalar.AbsSquared(Scalar.Scale(diagonal[i] + shifts[i], scale));
        }

        // Each rank's shifts keep or weaken the structure, and the weakest holds for all.
        MatrixStructure[] structures = h.Team.Gather(StructureAfter(h.Record.Structure, shifts));
        MatrixStructure structure = structures.Contains(MatrixStructure.General) ? MatrixStructure.General
            : structures.Contains(MatrixStructure.Hermitian) ? MatrixStructure.Hermitian : h.Record.Structure;
        TMatrix shifted = shift(h.Record with { Structure = structure }, shifts.ToArray());
        squares = h.Team.Sum(squares);
        double norm = NormEstimate.Spectral(shifted, steps: 1), frobenius = Math.Sqrt(Math.Max(0, squares)) / scale;
        shifted.Record = shifted.Record with { Error = error with { Matrix = new(norm, Math.Max(norm, frobenius)) } };
        return shifted;
    }

    private static MatrixStructure StructureAfter<T>(MatrixStructure structure, ReadOnlySpan<T> shifts)
        where T : unmanaged, INumberBase<T>
    {
        foreach (T shift in structure is MatrixStructure.General or MatrixStructure.Symmetric ? [] : shifts)
        {
            if (!T.IsRealNumber(shift))
            {
                return MatrixStructure.General;
            }

            structure = Scalar.Real(shift) < 0 ? MatrixStructure.Hermitian : structure;
        }

        return structure;
    }
}
