using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>What every scheme works on: both skeletons and the samples Ĵ.</summary>
internal sealed class NystromState<T>(ColumnSupply<T> supply) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private const int PowerSteps = 2;

    private Skeleton<T>? columns;

    public ColumnSupply<T> Supply => supply;

    /// <summary>I, A[I, :]ᵀ and U.</summary>
    public Skeleton<T> Rows { get; } = new(supply, ofRows: true);

    /// <summary>J, A[:, J] and V. Asking for them makes the supply settle on its candidates.</summary>
    public Skeleton<T> Columns => columns ??= new(supply, ofRows: false);

    /// <summary>The same, or null while J is empty.</summary>
    public Skeleton<T>? ColumnsIfAny => columns?.Count > 0 ? columns : null;

    /// <summary>The columns read that J does not stand for yet.</summary>
    public Lines<T> Samples { get; } = new(supply, ofRows: false);

    /// <summary>The random columns drawn in all.</summary>
    public int SampleCount { get; private set; }

    /// <summary>Whether the approximation is U·A[I, :] rather than A[:, J]·Vᵀ.</summary>
    public bool ByRows { get; set; }

    /// <summary>The skeleton that the approximation interpolates from.</summary>
    public Skeleton<T> Main => ByRows ? Rows : Columns;

    /// <summary>The approximation is Left·Rightᵀ.</summary>
    public MatrixView<T> Left => ByRows ? Rows.Basis : Columns.Entries;

    /// <inheritdoc cref="Left"/>
    public MatrixView<T> Right => ByRows ? Rows.Entries : Columns.Basis;

    /// <summary>Draws about <paramref name="count"/> more random columns, and returns where in the samples they start.</summary>
    public int Draw(int count)
    {
        int first = Samples.Count;
        supply.Draw(count, this);
        SampleCount += Samples.Count - first;
        return first;
    }

    /// <summary>
    /// The error in some weighted rows or columns, from <paramref name="first"/> on. For uniform samples its squared Frobenius
    /// norm is the paper's estimate θ = (n − k)/b·‖S[:, L]‖².
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MatrixView<T> Residual(Lines<T> lines, bool ofRows, int first, Workspace work, ref PooledArray<T> storage)
    {
        MatrixView<T> entries = lines.Entries, s = Lines<T>.Scratch(work, ref storage, entries.Rows, lines.Count - first);
        entries.ColumnRange(first, s.Columns).CopyTo(s);
        if (ofRows != ByRows)
        {
            Main.ToResidual(s);
        }
        else
        {
            MatrixView<T> coefficients = Dense.Rows.Select(Main.Basis, lines.Indices[first..], work);
            Blas.Gemm<T>(-T.One, Main.Entries, coefficients.Transposed, T.One, s, supply.Threads, supply.Cancellation);
        }

        Span<double> weights = lines.Weights[first..];
        for (int k = weights.IndexOfAnyExcept(1); k >= 0 && k < s.Columns; k++)
        {
            Vectors.ScaleReal(s.Column(k), weights[k]);
        }

        return s;
    }

    /// <summary>The Frobenius norm of the error in some weighted columns, from <paramref name="first"/> on.</summary>
    public double ErrorIn(Lines<T> columns, int first)
    {
        using var work = Workspace.Open();
        PooledArray<T> storage = default;
        double error = Blas.FrobeniusNorm(Residual(columns, ofRows: false, first, work, ref storage));
        storage.Return();
        return error;
    }

    /// <summary>A lower bound on the approximation's spectral norm, by the power method.</summary>
    /// <remarks>The paper's ‖A₁₁‖ can be so far below ‖A‖ that no tolerance near rounding level is ever met.</remarks>
    public double EstimateNorm()
    {
        if (Main.Count == 0)
        {
            return 0;
        }

        using var work = Workspace.Open();
        MatrixView<T> x = work.Matrix<T>(Right.Rows, 1), y = work.Matrix<T>(Left.Rows, 1), z = work.Matrix<T>(Main.Count, 1);
        Blas.Copy(Right.ColumnRange(0, 1).Conjugated, x);
        double norm = Normalize(x);
        for (int step = 0; step < PowerSteps; step++)
        {
            Blas.Gemm<T>(T.One, Right.Transposed, x, T.Zero, z);
            Blas.Gemm<T>(T.One, Left, z, T.Zero, y);
            Normalize(y);
            Blas.Gemm<T>(T.One, Left.Adjoint, y, T.Zero, z);
            Blas.Gemm<T>(T.One, Right.Conjugated, z, T.Zero, x);
            norm = Normalize(x);
        }

        return norm;
    }

    /// <summary>Frees J and its lines, which an approximation by rows does not need once it is finished.</summary>
    public void DropColumns()
    {
        columns?.Dispose();
        columns = null;
    }

    public void Dispose()
    {
        Rows.Dispose();
        columns?.Dispose();
        Samples.Dispose();
    }

    private static double Normalize(MatrixView<T> x)
    {
        double norm = Lines<T>.RequireFinite(Vectors.Norm<T>(x.Span));
        Vectors.ScaleReal(x.Span, double.IsFinite(1 / norm) ? 1 / norm : 0);
        return norm;
    }
}
