using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The weighted columns on which a block row is pivoted, each stored as a row of <see cref="Matrix"/>.
/// </summary>
/// <remarks>
/// A large sample is folded: each column is added, with random signs, to four of a fixed number of combinations. Pivoting
/// on those costs a fraction of pivoting on the columns, yet sees every one of them. A few dense combinations are held
/// out, to measure the residual on the whole sample independently.
/// </remarks>
/// <param name="work">The scope that holds the sample. It must be the innermost open one whenever columns are added.</param>
/// <param name="width">The number of rows in the block row.</param>
/// <param name="combinations">The number of combinations to fold into, more than the rank.</param>
/// <param name="random">The source of signs.</param>
internal ref struct ColumnSample<T>(Workspace work, int width, int combinations, SplitMix random)
    where T : unmanaged, INumberBase<T>
{
    private const int Spread = 4, HeldOut = 3;

    private readonly Workspace work = work;
    private SplitMix random = random;

    public MatrixView<T> Matrix { get; private set; }

    /// <summary>Combinations whose residual estimates that of the whole sample; none until it is folded.</summary>
    public MatrixView<T> Witness { get; private set; }

    public readonly bool IsFolded => Witness.Rows > 0;

    /// <summary>The most columns to keep unfolded. Complex entries cost four times as much to pivot, but twice to fold.</summary>
    public readonly int Capacity => Math.Max(3 * combinations / 2, Scalar.IsComplex<T>() ? 128 : 256);

    /// <summary>Adds columns, of which the sample may keep the storage.</summary>
    public void Add(MatrixView<T> columns)
    {
        if (!IsFolded && Matrix.Rows + columns.Rows > Capacity)
        {
            MatrixView<T> earlier = Matrix;
            StartFolding();
            Fold(earlier, []);
        }

        if (IsFolded)
        {
            Fold(columns, []);
        }
        else if (Matrix.Rows == 0)
        {
            Matrix = columns;
        }
        else
        {
            MatrixView<T> all = work.Matrix<T>(Matrix.Rows + columns.Rows, width);
            Matrix.CopyTo(all.RowRange(0, Matrix.Rows));
            columns.CopyTo(all.RowRange(Matrix.Rows, columns.Rows));
            Matrix = all;
        }
    }

    public void StartFolding() => (Matrix, Witness) = (work.Zeros<T>(combinations, width), work.Zeros<T>(HeldOut, width));

    /// <summary>Folds in columns, times their weights if any are given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fold(MatrixView<T> columns, scoped ReadOnlySpan<double> weights)
    {
        using var scratch = Workspace.Open();
        Span<int> shifts = scratch.Indices(Spread);
        for (int first = 0; first < columns.Rows; first += combinations)
        {
            // A run of columns goes to a run of combinations, cyclically from a random start, so that the sums vectorise.
            int count = Math.Min(combinations, columns.Rows - first);
            MatrixView<T> run = columns.RowRange(first, count), dense = scratch.Matrix<T>(count, HeldOut);
            MatrixView<double> signs = scratch.Matrix<double>(count, Spread);
            for (int i = 0; i < count; i++)
            {
                ulong bits = random.NextBits();
                double weight = weights.IsEmpty ? 1 : weights[first + i];
                for (int k = 0; k < Spread; k++, bits >>= 1)
                {
                    signs[i, k] = ((int)(bits & 1) - 0.5) * (2 * weight / Math.Sqrt(Spread));
                }

                // Uniform rather than ±1, so that equal columns cannot cancel exactly.
                for (int k = 0; k < HeldOut; k++, bits >>= 16)
                {
                    dense[i, k] = Scalar.FromReal<T>((short)bits * (weight * Math.Sqrt(3.0 / HeldOut) / short.MaxValue));
                }
            }

            for (int k = 0; k < Spread; k++)
            {
                shifts[k] = ((k * combinations) + random.Next(combinations)) / Spread;
            }

            for (int j = 0; j < width; j++)
            {
                Span<T> from = run.Column(j), to = Matrix.Column(j);
                for (int k = 0; k < Spread; k++)
                {
                    int head = Math.Min(count, combinations - shifts[k]);
                    Vectors.AddWeighted(from[..head], signs.Column(k)[..head], to.Slice(shifts[k], head));
                    Vectors.AddWeighted(from[head..], signs.Column(k)[head..], to[..(count - head)]);
                }

                for (int k = 0; k < HeldOut; k++)
                {
                    Witness[k, j] += Vectors.Dot<T>(dense.Column(k), from);
                }
            }
        }
    }
}
