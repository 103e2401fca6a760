using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Changes the diagonal of an HSS matrix, which only its leaves hold.</summary>
internal static class HssShift
{
    public static HssMatrix<T> AddDiagonal<T>(HssMatrix<T> h, ReadOnlySpan<T> shifts)
        where T : unmanaged, INumberBase<T>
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

        BuildRecord record = h.Record with { Structure = StructureAfter(h.Record.Structure, shifts) };
        HssNode<T>[] nodes = [.. h.Nodes];
        var arena = new Arena<T>(record.MemoryLimit);
        ErrorEstimate error = record.Error;
        double scale = Scaling.Reciprocal(Math.Max(error.Matrix.Frobenius, Vectors.MaxAbs(shifts)));
        double squares = Math.Pow(error.Matrix.Frobenius * scale, 2);
        foreach (int leaf in h.Tree.Leaves)
        {
            using var work = Workspace.Open();
            ReadOnlySpan<int> indices = h.Tree.Indices(leaf);
            MatrixView<T> block = work.Matrix<T>(indices.Length, indices.Length);
            h.ReadLeaf(leaf, block);
            for (int i = 0; i < indices.Length; i++)
            {
                squares -= Scalar.AbsSquared(Scalar.Scale(block[i, i], scale));
                block[i, i] += shifts[indices[i]];
                squares += Scalar.AbsSquared(Scalar.Scale(block[i, i], scale));
            }

            nodes[leaf].Diagonal = record.Structure == MatrixStructure.General ? arena.Copy(block) : arena.Pack(block);
        }

        var shifted = new HssMatrix<T>(h.Tree, nodes, record);
        double norm = NormEstimate.Spectral(shifted, steps: 1);
        shifted.Record =
            record with { Error = error with { Matrix = new(norm, Math.Max(norm, Math.Sqrt(Math.Max(0, squares)) / scale)) } };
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
