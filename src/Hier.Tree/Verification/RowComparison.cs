using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>What comparing one row found, in scaled entries.</summary>
/// <param name="Errors">The sum of its squared errors.</param>
/// <param name="Weighted">The same, each weighted by <see cref="ErrorBudget.SpectralShare"/>.</param>
/// <param name="Squares">The sum of its squared exact entries.</param>
/// <param name="Product">Its errors times the dominant vector.</param>
internal record struct RowSums<T>(double Errors, double Weighted, double Squares, T Product)
    where T : unmanaged, INumberBase<T>
{
    public static RowSums<T> operator +(RowSums<T> a, RowSums<T> b) =>
        new(a.Errors + b.Errors, a.Weighted + b.Weighted, a.Squares + b.Squares, a.Product + b.Product);
}

/// <summary>Compares whole rows of H, or of Hᵀ, with the source, a cacheful of entries at a time.</summary>
/// <remarks>Each rank of a team compares the rows in its own columns, and all get the whole result.</remarks>
internal sealed class RowComparison<T>(Inspection<T> inspection, HierarchicalMatrix<T> h, RowSet set)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The rows in a tile, and the tiles of one strip that are open at a time.</summary>
    private const int Height = 64, OpenTiles = 16;

    /// <summary>The share of the allowed error that may be left in the pairs of leaves that are not reported.</summary>
    private const double Unreported = 0.5;

    private readonly ClusterTree rowTree = set.Transposed ? h.ColumnTree : h.RowTree;
    private readonly ClusterTree columnTree = set.Transposed ? h.RowTree : h.ColumnTree;
    private readonly Ownership own = set.Transposed ? h.OwnRows : h.OwnColumns;

    /// <summary>Takes one tile: the scaled errors and exact entries of some of the rows in one strip of columns.</summary>
    private delegate void TileVisitor(int task, int firstRow, int strip, MatrixView<T> errors, MatrixView<T> exact);

    /// <summary>Strips are wide enough that the way down to them, through bases of the largest rank, costs little.</summary>
    private int[] Strips => field ??= own.Within(columnTree.Pieces(Math.Max(1024, 4 * h.MaxRank)));

    private int TaskCount => Strips.Length * Blocks.Count(set.Positions.Length, Height);

    /// <summary>The sums of each row.</summary>
    /// <param name="dominant">A unit vector to multiply the errors by.</param>
    public RowSums<T>[] Sum(T[] dominant)
    {
        var parts = new (int First, RowSums<T>[] Sums)[TaskCount];
        Visit((task, first, strip, errors, exact) => parts[task] = (first, SumTile(first, strip, errors, exact, dominant)));
        var rows = new RowSums<T>[set.Positions.Length];
        foreach ((int first, RowSums<T>[] sums) in parts)
        {
            for (int i = 0; i < sums.Length; i++)
            {
                rows[first + i] += sums[i];
            }
        }

        h.Team.Reduce<RowSums<T>>(rows, (a, b) => a + b);
        return rows;
    }

    /// <summary>The fewest pairs of leaves, as rows and columns of H, without whose errors these rows would pass.</summary>
    public List<(int Row, int Column)> Locate()
    {
        double spare = Math.Pow(Unreported * inspection.Allowed, 2) / set.Weight;
        double negligible = spare / 2 / set.Positions.Length / columnTree.Leaves.Length;
        var found = new Dictionary<(int, int), double>[TaskCount];
        Visit((task, first, strip, errors, _) =>
        {
            found[task] = [];
            ForLeaves(first, strip, errors, (_, rowLeaf, leaf, square) =>
            {
                square *= Math.Pow(inspection.Emphasis(rowLeaf, leaf), 2);
                if (square > negligible)
                {
                    (int, int) pair = set.Transposed ? (leaf, rowLeaf) : (rowLeaf, leaf);
                    found[task][pair] = found[task].GetValueOrDefault(pair) + square;
                }
            });
        });

        double skipped = 0;
        return [.. h.Team.Gather(found.SelectMany(pairs => pairs).ToArray()).OrderBy(pair => pair.Value)
            .SkipWhile(pair => (skipped += pair.Value) <= spare / 2).Select(pair => pair.Key)];
    }

    /// <summary>Adds the squares of each row's real and imaginary parts to the sums.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void RowSquares(MatrixView<T> tile, Span<double> squares)
    {
        using var work = Workspace.Open();
        int parts = Scalar.IsComplex<T>() ? 2 : 1;
        Span<double> sums = work.Zeros<double>(parts * tile.Rows, 1).Span;
        Span<Vector<double>> vectorSums = MemoryMarshal.Cast<double, Vector<double>>(sums);
        for (int j = 0; j < tile.Columns; j++)
        {
            Span<double> column = Scalar.Parts(tile.Column(j));
            Span<Vector<double>> vectors = MemoryMarshal.Cast<double, Vector<double>>(column)[..vectorSums.Length];
            for (int i = 0; i < vectors.Length; i++)
            {
                vectorSums[i] += vectors[i] * vectors[i];
            }

            for (int i = vectors.Length * Vector<double>.Count; i < column.Length; i++)
            {
                sums[i] += column[i] * column[i];
            }
        }

        for (int i = 0; i < squares.Length; i++)
        {
            squares[i] = parts == 1 ? sums[i] : sums[2 * i] + sums[(2 * i) + 1];
        }
    }

    private void Visit(TileVisitor visit)
    {
        int[][] batches = [.. set.Positions.Chunk(Height)];
        for (int first = 0, strips = Strips.Length; first < batches.Length; first += OpenTiles)
        {
            // In a team, opening rows is collective, and so is left to this thread.
            var readers = new RowReader<T>[Math.Min(OpenTiles, batches.Length - first)];
            Threads.For(readers.Length, h.Team.IsAlone ? inspection.Threads : 1,
                k => readers[k] = h.OpenRows(batches[first + k], set.Transposed), inspection.Cancellation);
            Threads.For(readers.Length * strips, inspection.Threads,
                k => VisitTile((first * strips) + k, readers[k / strips], visit), inspection.Cancellation);
        }
    }

    private void VisitTile(int task, RowReader<T> read, TileVisitor visit)
    {
        int strip = Strips[task % Strips.Length], first = task / Strips.Length * Height;
        ReadOnlySpan<int> positions = set.Positions.AsSpan(first, Math.Min(Height, set.Positions.Length - first));
        using var work = Workspace.Open();
        Span<int> rows = work.Indices(positions.Length);
        for (int i = 0; i < rows.Length; i++)
        {
            rows[i] = rowTree.Order[positions[i]];
        }

        MatrixView<T> exact = work.Matrix<T>(rows.Length, columnTree.Size(strip)),
            errors = work.Matrix<T>(rows.Length, exact.Columns);
        inspection.Reader.Read(rows, columnTree.Indices(strip), exact, set.Transposed);
        read(strip, errors);
        Vectors.ScaleReal(exact.Span, inspection.Scale);
        Vectors.ScaleReal(errors.Span, -inspection.Scale);
        Vectors.Add<T>(exact.Span, errors.Span);
        visit(task, first, strip, errors, exact);
    }

    private RowSums<T>[] SumTile(int first, int strip, MatrixView<T> errors, MatrixView<T> exact, T[] dominant)
    {
        using var work = Workspace.Open();
        var sums = new RowSums<T>[errors.Rows];
        MatrixView<T> vector = work.Matrix<T>(1, errors.Columns), products = work.Matrix<T>(1, errors.Rows);
        Batch.Gather<T>(dominant, own.Places(strip), conjugate: false, vector);
        Blas.Gemm(T.One, vector, errors.Transposed, T.Zero, products);
        Span<double> squares = work.Vector<double>(errors.Rows);
        RowSquares(exact, squares);
        var levels = new int[errors.Rows];
        for (int i = 0; i < sums.Length; i++)
        {
            (sums[i].Squares, sums[i].Product) = (squares[i], products[0, i]);
            levels[i] = rowTree == columnTree ? rowTree.CommonLevel(strip, rowTree.LeafAt(set.Positions[first + i])) : 0;
        }

        // Only for a row inside the strip does the level that it shares with a leaf vary.
        ForLeaves(first, strip, errors, (i, rowLeaf, leaf, square) =>
        {
            bool inside = rowTree == columnTree && levels[i] == rowTree.Level(strip);
            sums[i].Errors += square;
            sums[i].Weighted += square * ErrorBudget.SpectralShare(inside ? rowTree.CommonLevel(leaf, rowLeaf) : levels[i]);
        });
        return sums;
    }

    /// <summary>Hands over each row of a tile, its leaf, each leaf of the strip, and the squared error between the two.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ForLeaves(int first, int strip, MatrixView<T> errors, Action<int, int, int, double> take)
    {
        using var work = Workspace.Open();
        Span<double> squares = work.Vector<double>(errors.Rows);
        Span<int> rowLeaves = work.Indices(errors.Rows);
        for (int i = 0; i < rowLeaves.Length; i++)
        {
            rowLeaves[i] = rowTree.LeafAt(set.Positions[first + i]);
        }

        foreach (int leaf in columnTree.Slice(columnTree.Depth, strip))
        {
            RowSquares(errors.ColumnRange(columnTree.Start(leaf) - columnTree.Start(strip), columnTree.Size(leaf)), squares);
            for (int i = 0; i < squares.Length; i++)
            {
                take(i, rowLeaves[i], leaf, squares[i]);
            }
        }
    }
}
