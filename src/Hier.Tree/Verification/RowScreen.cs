using System.Collections.Concurrent;
using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Screens every row and column, with a dozen entries each, for what a sample of rows would miss: points that are unlike their
/// neighbours, and lone entries beside the diagonal in the caller's order, as a subject seen twice leaves them.
/// </summary>
internal sealed class RowScreen<T>(Inspection<T> inspection)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The fewest points to fit together, on a line and in more dimensions, where a fit has more terms.</summary>
    private const int LeastOnLine = 24, LeastInSpace = 48;

    /// <summary>The columns read in each row, and in how many of them a point must stand out to be odd.</summary>
    private const int References = 6, Votes = 2;

    /// <summary>The diagonal is read in squares of this side, since a call for each entry would cost more.</summary>
    private const int DiagonalStep = 8;

    /// <summary>
    /// The farthest from the diagonal that lone entries are followed. Larger groups show in any sample of rows.
    /// </summary>
    private const int MostOffsets = 16;

    /// <summary>A point that holds less than this share of a fit's residual is not one of a few outliers.</summary>
    private const double LeastShare = 0.1;

    /// <summary>Closer fits than this are down to the rounding errors of a typical source.</summary>
    private const double Noise = 1e-13;

    private readonly ConcurrentBag<int> oddRows = [], oddColumns = [];
    private readonly ConcurrentBag<(int Row, int Column)> spots = [];

    /// <summary>Adds what the screens find to a near field.</summary>
    public NearField Run(NearField near)
    {
        (ClusterTree rows, ClusterTree columns) = near;
        bool mirrored = inspection.IsMirrored;
        ForGroups(rows, group => FindOdd(group, rows, columns, rows == columns && !mirrored ? [false, true] : [false]));
        if (rows != columns)
        {
            ForGroups(columns, group => FindOdd(group, columns, rows, [true]));
        }

        Team team = inspection.Team;
        var odd = new OddPoints(rows, team.Gather(oddRows.ToArray()));
        near = near with { OddRows = odd, OddColumns = mirrored ? odd : new(columns, team.Gather(oddColumns.ToArray())) };
        for (int offset = 1, known = -1; rows == columns && offset <= MostOffsets && team.Any(spots.Count > known); offset++)
        {
            known = spots.Count;
            ForGroups(rows, group => FindLoneEntries(group, near, offset, mirrored ? [false] : [false, true]));
        }

        return near.With(team.Gather(spots.ToArray()), mirrored);
    }

    private void ForGroups(ClusterTree tree, Action<int> visit)
    {
        int[] groups = Array.FindAll(
            tree.Pieces(tree.Points.Dimension == 1 ? LeastOnLine : LeastInSpace), new Ownership(tree, inspection.Team).Owns);
        Traversal.Across(new(0, groups.Length), inspection.Threads, k => visit(groups[k]), inspection.Cancellation);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FindOdd(int group, ClusterTree tree, ClusterTree others, ReadOnlySpan<bool> transpositions)
    {
        using var work = Workspace.Open();
        var fit = new LocalFit(tree, group, work);
        ReadOnlySpan<int> indices = tree.Indices(group);
        Span<int> references = work.Indices(References), votes = work.Indices(indices.Length);
        MatrixView<T> entries = work.Matrix<T>(indices.Length, References + (tree == others ? 1 : 0));
        DrawReferences(group, tree, others, references);
        if (tree == others)
        {
            ReadDiagonal(indices, entries.Column(References));
        }

        foreach (bool transposed in transpositions)
        {
            inspection.Reader.Read(indices, references, entries.ColumnRange(0, References), transposed);
            MatrixView<double> values = LocalFit.Values(entries, inspection.Scale, work), residuals = fit.Residuals(values, work);
            votes.Clear();
            for (int k = 0; k < values.Columns; k++)
            {
                double misfit = Vectors.MaxAbs<double>(residuals.Column(k)), size = Vectors.MaxAbs<double>(values.Column(k));
                bool underflows = size < inspection.Allowed / others.Count && values.Column(k).Contains(0);
                bool matters = misfit > Math.Max(inspection.Tolerance, Noise) * size && !underflows;
                foreach (int point in matters ? fit.Outliers(values.Column(k), work) : [])
                {
                    votes[point] += k < References ? 1 : Votes;
                }
            }

            for (int point = 0; point < votes.Length; point++)
            {
                if (votes[point] >= Votes)
                {
                    (transposed ? oddColumns : oddRows).Add(tree.Start(group) + point);
                }
            }
        }
    }

    /// <summary>Half the columns lie anywhere. The others lie 2, 8 and 32 groups away, for kernels of short range.</summary>
    private void DrawReferences(int group, ClusterTree tree, ClusterTree others, Span<int> references)
    {
        SplitMix random = RandomStream.ReferenceColumns.Open(inspection.Seed, group);
        for (int k = 0, size = tree.Size(group); k < references.Length; k++)
        {
            long away = ((long)size << (2 * k)) + random.Next(size) + 1, after = tree.End(group) + away;
            long position = k % 2 == 0 && after < tree.Count ? after : tree.Start(group) - away;
            bool local = tree == others && k < references.Length / 2 && position >= 0;
            references[k] = others.Order[local ? (int)position : random.Next(others.Count)];
        }
    }

    private void ReadDiagonal(ReadOnlySpan<int> indices, Span<T> diagonal)
    {
        using var work = Workspace.Open();
        for (int first = 0; first < indices.Length; first += DiagonalStep)
        {
            ReadOnlySpan<int> run = indices.Slice(first, Math.Min(DiagonalStep, indices.Length - first));
            MatrixView<T> square = work.Matrix<T>(run.Length, run.Length);
            inspection.Reader.Read(run, run, square);
            for (int i = 0; i < run.Length; i++)
            {
                diagonal[first + i] = square[i, i];
            }
        }
    }

    /// <summary>Asks of each row i whether it stands out from its group in column i + offset.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FindLoneEntries(int group, NearField near, int offset, ReadOnlySpan<bool> transpositions)
    {
        ClusterTree tree = near.Rows;
        using var work = Workspace.Open();
        ReadOnlySpan<int> indices = tree.Indices(group), positions = tree.Positions;
        Span<int> points = work.Indices(indices.Length), columns = work.Indices(indices.Length);
        int count = 0, start = tree.Start(group);
        for (int point = 0; point < indices.Length; point++)
        {
            // Points that are next to each other in the tree as well are read by every build.
            int column = indices[point] + offset;
            if (column < tree.Count && Math.Abs(positions[column] - start - point) > offset)
            {
                (points[count], columns[count]) = (point, column);
                count++;
            }
        }

        if (count == 0)
        {
            return;
        }

        var fit = new LocalFit(tree, group, work);
        MatrixView<T> entries = work.Matrix<T>(indices.Length, count);
        double negligible = Math.Pow(inspection.Allowed, 2) / tree.Count;
        foreach (bool transposed in transpositions)
        {
            inspection.Reader.Read(indices, columns[..count], entries, transposed);
            MatrixView<double> values = LocalFit.Values(entries, inspection.Scale, work), residuals = fit.Residuals(values, work);
            for (int k = 0; k < count; k++)
            {
                using var scratch = Workspace.Open();
                double least = Math.Max(negligible, LeastShare * Vectors.SumOfSquares<double>(residuals.Column(k)));
                if (fit.Gain(residuals.Column(k), points[k]) > least
                    && fit.Outliers(values.Column(k), scratch).Contains(points[k]))
                {
                    (int own, int other) = (tree.LeafAt(start + points[k]), tree.LeafAt(positions[columns[k]]));
                    bool odd = (transposed ? near.OddColumns : near.OddRows)!.In(own).Indices.Contains(indices[points[k]]);
                    if (!odd && near.AreSeparated(own, other))
                    {
                        spots.Add(transposed ? (other, own) : (own, other));
                    }
                }
            }
        }
    }
}
