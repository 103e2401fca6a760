using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Folds many columns into a fixed number of combinations: each is added, with random signs, to four of them. Pivoting on those
/// costs a fraction of pivoting on the columns, yet sees every one of them. Columns and combinations are stored as rows.
/// </summary>
internal ref struct ColumnFold<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Dense combinations that are kept from the pivoting, to measure its error on all the columns.</summary>
    public const int Witnesses = 3;

    /// <summary>A fit to few combinations looks better than it is on all the columns, so it should aim this much lower.</summary>
    public const double Flattery = 0.7;

    private const int Spread = 4;

    private SplitMix random;

    /// <summary>Starts with no columns.</summary>
    /// <param name="work">The scope that holds the combinations.</param>
    /// <param name="width">The length of a column.</param>
    /// <param name="combinations">The least number to fold into, which must be more than the rank.</param>
    /// <param name="witnessed">Whether to make witnesses too.</param>
    /// <param name="random">The source of signs.</param>
    public ColumnFold(Workspace work, int width, int combinations, bool witnessed, SplitMix random)
    {
        Matrix = work.Zeros<T>(SizeFor(combinations), width);
        (Witness, this.random) = (work.Zeros<T>(witnessed ? Witnesses : 0, width), random);
    }

    public MatrixView<T> Matrix { get; }

    public MatrixView<T> Witness { get; }

    /// <summary>Enough combinations for any rank that columns of this length can have.</summary>
    public static int CombinationsFor(int width) => Math.Max(width + 32, 3 * width / 2);

    /// <summary>The combinations that are made when so many are asked for.</summary>
    public static int SizeFor(int combinations) => Simd.RoundUp<T>(combinations);

    /// <summary>Whether there are enough columns to fold. Complex ones cost more to pivot, and pay sooner.</summary>
    public static bool Pays(int columns, int combinations) =>
        columns > Math.Max(3 * combinations / 2, Scalar.IsComplex<T>() ? 128 : 256);

    /// <summary>Folds in columns, times their weights if any are given.</summary>
    public void Add(MatrixView<T> columns, scoped ReadOnlySpan<double> weights)
    {
        for (int first = 0; first < columns.Rows; first += Matrix.Rows)
        {
            AddRun(columns.RowRange(first, Math.Min(Matrix.Rows, columns.Rows - first)), weights.IsEmpty ? [] : weights[first..]);
        }
    }

    private static Span<Vector<double>> AsVectors<TItem>(Span<TItem> items)
        where TItem : unmanaged => MemoryMarshal.Cast<TItem, Vector<double>>(items);

    /// <summary>A run of columns goes to the combinations cyclically, from four random starts, which vectorises.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddRun(MatrixView<T> run, scoped ReadOnlySpan<double> weights)
    {
        using var work = Workspace.Open();
        int size = Matrix.Rows;
        Span<int> starts = work.Indices(Spread);
        for (int k = 0; k < Spread; k++)
        {
            starts[k] = ((k * size) + random.Next(size)) / Spread;
        }

        // Each list is written twice over, so that a cyclic shift of it is a slice. A complex sign has two equal parts.
        MatrixView<T> signs = work.Zeros<T>(2 * size, Spread), dense = work.Matrix<T>(run.Rows, Witness.Rows);
        for (int i = 0; i < run.Rows; i++)
        {
            ulong bits = random.NextBits();
            double weight = weights.IsEmpty ? 1 : weights[i];
            for (int k = 0; k < Spread; k++, bits >>= 1)
            {
                double sign = ((int)(bits & 1) - 0.5) * (2 * weight / Math.Sqrt(Spread));
                signs[i, k] = signs[size + i, k] = Scalar.FromComplex<T>(new(sign, sign));
            }

            // Uniform rather than ±1, so that equal columns cannot cancel exactly.
            for (int k = 0; k < dense.Columns; k++, bits >>= 16)
            {
                dense[i, k] = Scalar.FromReal<T>((short)bits * (weight * Math.Sqrt(3.0 / Witnesses) / short.MaxValue));
            }
        }

        for (int k = 0; k < dense.Columns; k++)
        {
            Blas.Gemm<T>(T.One, dense.ColumnRange(k, 1).Transposed, run, T.One, Witness.RowRange(k, 1));
        }

        Span<T> twice = work.Zeros<T>(2 * size, 1).Span;
        Span<Vector<double>> x0 = AsVectors(twice.Slice(starts[0], size)), s0 = AsVectors(signs.Column(0)[starts[0]..]);
        Span<Vector<double>> x1 = AsVectors(twice[starts[1]..]), s1 = AsVectors(signs.Column(1)[starts[1]..]);
        Span<Vector<double>> x2 = AsVectors(twice[starts[2]..]), s2 = AsVectors(signs.Column(2)[starts[2]..]);
        Span<Vector<double>> x3 = AsVectors(twice[starts[3]..]), s3 = AsVectors(signs.Column(3)[starts[3]..]);
        for (int j = 0; j < run.Columns; j++)
        {
            run.Column(j).CopyTo(twice);
            run.Column(j).CopyTo(twice[size..]);
            Span<Vector<double>> sums = AsVectors(Matrix.Column(j));
            for (int i = 0; i < x0.Length; i++)
            {
                sums[i] += Vector.MultiplyAddEstimate(x0[i], s0[i], x1[i] * s1[i])
                    + Vector.MultiplyAddEstimate(x2[i], s2[i], x3[i] * s3[i]);
            }
        }
    }
}
