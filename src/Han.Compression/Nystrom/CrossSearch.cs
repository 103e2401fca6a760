using System.Numerics;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// Looks for an error that lies in too few columns for random ones to meet. It reads the rows in which the samples fit worst, and
/// names the columns in which those rows fit worst.
/// </summary>
internal static class CrossSearch
{
    /// <summary>The worst rows that it reads, and the most columns that it names.</summary>
    public const int Probes = 2;

    /// <summary>Returns the suspect columns, at the start of <paramref name="room"/>.</summary>
    /// <param name="state">The approximation, of a supply that is whole.</param>
    /// <param name="sampled">The error in the samples.</param>
    /// <param name="room">Has a place for each probe.</param>
    /// <param name="weight">Makes the columns stand for the whole error, exactly so if that has rank one.</param>
    public static Span<int> Suspects<T>(NystromState<T> state, MatrixView<T> sampled, Span<int> room, out double weight)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        PooledArray<T> storage = default;
        using var rows = new Lines<T>(state.Supply, ofRows: true);
        rows.Append(Peaks(sampled, room));

        // An error that the samples do not feel at all is most likely at the edge of what the skeleton has resolved.
        int frontier = state.Main.Frontier();
        if (frontier >= 0 && !state.ByRows)
        {
            using var column = new Lines<T>(state.Supply, ofRows: false);
            column.Append([frontier]);
            frontier = Vectors.IndexOfMaxAbs<T>(state.Residual(column, ofRows: false, 0, work, ref storage).Span);
        }

        if (frontier >= 0 && !rows.Indices.Contains(frontier))
        {
            rows.Append([frontier]);
        }

        MatrixView<T> s = state.Residual(rows, ofRows: true, 0, work, ref storage);
        double total = Blas.FrobeniusNorm(s);
        Span<int> suspects = total > 0 ? Peaks(s, room) : [];
        weight = total / Blas.FrobeniusNorm(Rows.Select(s, suspects, work));
        storage.Return();
        return suspects;
    }

    /// <summary>Where the largest entries of the largest columns of <paramref name="s"/> lie in them, without repeats.</summary>
    private static Span<int> Peaks<T>(MatrixView<T> s, Span<int> room)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        Span<double> norms = work.Vector<double>(s.Columns);
        for (int k = 0; k < s.Columns; k++)
        {
            norms[k] = Vectors.Norm<T>(s.Column(k));
        }

        int count = 0;
        for (int probe = 0; probe < Math.Min(Probes, s.Columns); probe++)
        {
            int column = Vectors.IndexOfMaxAbs<double>(norms), peak = Vectors.IndexOfMaxAbs<T>(s.Column(column));
            norms[column] = 0;
            if (!room[..count].Contains(peak))
            {
                room[count++] = peak;
            }
        }

        return room[..count];
    }
}
