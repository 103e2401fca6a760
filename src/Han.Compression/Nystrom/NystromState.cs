using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>What every scheme works on: both skeletons, the samples Ĵ, and the estimates of the approximation's error.</summary>
internal sealed class NystromState<T>(Submatrix<T> a, Sampler sampler) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The rows, and then the columns, that <see cref="CrossError"/> reads.</summary>
    private const int Probes = 2;

    public Submatrix<T> Matrix => a;

    /// <summary>I, A[I, :]ᵀ and U.</summary>
    public Skeleton<T> Rows { get; } = new(a.Transposed);

    /// <summary>J, A[:, J] and V.</summary>
    public Skeleton<T> Columns { get; } = new(a);

    /// <summary>The columns read since the skeletons last changed.</summary>
    public Lines<T> Samples { get; } = new(a);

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

    /// <summary>Reads up to <paramref name="count"/> more random columns, and returns where in the samples they start.</summary>
    public int Draw(int count)
    {
        using var work = Workspace.Open();
        count = Math.Min(count, a.ColumnCount);
        Span<int> columns = work.Indices(count);
        Span<double> counts = work.Vector<double>(count);
        int first = Samples.Count, drawn = sampler.Draw(Columns.Places, columns, counts);
        Samples.Append(columns[..drawn]);
        for (int k = 0; k < drawn; k++)
        {
            Samples.Weights[first + k] = Math.Sqrt(counts[k]);
        }

        SampleCount += drawn;
        return first;
    }

    /// <summary>Estimates the Frobenius norm of the error from the samples from <paramref name="first"/> on.</summary>
    /// <remarks>
    /// This is the paper's √θ, with θ = (n − k)/b·‖S[:, L]‖² for uniform samples. It misses an error that lies in a few
    /// columns, so whenever it is within <paramref name="target"/> the worst rows are read as well.
    /// </remarks>
    public double EstimateError(int first, double target)
    {
        using var work = Workspace.Open();
        MatrixView<T> s = Residual(Samples, first, Left, Right, work);
        Span<double> errors = ColumnNorms(s, Samples.Weights[first..], work);
        double error = Math.Max(Vectors.Norm<double>(errors), Main.Residual);
        return error <= target && !s.IsEmpty ? Math.Max(error, CrossError(s, errors)) : error;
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
        MatrixView<T> x = work.Matrix<T>(a.ColumnCount, 1), y = work.Matrix<T>(a.RowCount, 1), z = work.Matrix<T>(Main.Count, 1);
        Blas.Copy(Right.ColumnRange(0, 1).Conjugated, x);
        double norm = Normalize(x);
        for (int round = 0; round < 2; round++)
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

    public void Dispose()
    {
        Rows.Dispose();
        Columns.Dispose();
        Samples.Dispose();
    }

    private static double Normalize(MatrixView<T> x)
    {
        double norm = Lines<T>.RequireFinite(Vectors.Norm<T>(x.Span));
        Vectors.ScaleReal(x.Span, norm > 1e-300 ? 1 / norm : 0);
        return norm;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Span<double> ColumnNorms(MatrixView<T> s, ReadOnlySpan<double> weights, Workspace work)
    {
        Span<double> norms = work.Vector<double>(s.Columns);
        for (int k = 0; k < s.Columns; k++)
        {
            norms[k] = weights[k] * Vectors.Norm<T>(s.Column(k));
        }

        return norms;
    }

    /// <summary>The rows of the largest entries of the worst columns, without repeats. It overwrites the errors.</summary>
    private static Span<int> WorstRows(MatrixView<T> s, Span<double> errors, Workspace work)
    {
        Span<int> rows = work.Indices(Probes);
        int count = 0;
        for (int probe = 0; probe < Math.Min(Probes, s.Columns); probe++)
        {
            int column = Vectors.IndexOfMaxAbs<double>(errors);
            errors[column] = 0;
            int row = Vectors.IndexOfMaxAbs<T>(s.Column(column));
            if (!rows[..count].Contains(row))
            {
                rows[count++] = row;
            }
        }

        return rows[..count];
    }

    /// <summary>The error of left·rightᵀ in some lines.</summary>
    private MatrixView<T> Residual(Lines<T> lines, int first, MatrixView<T> left, MatrixView<T> right, Workspace work)
    {
        MatrixView<T> s = work.Matrix<T>(left.Rows, lines.Count - first);
        lines.Entries.ColumnRange(first, s.Columns).CopyTo(s);
        Blas.Gemm<T>(-T.One, left, Skeleton<T>.SelectRows(right, lines.Indices[first..], work).Transposed, T.One, s, a.Threads);
        return s;
    }

    /// <summary>
    /// Reads the rows where the samples fit worst, then the columns where those rows fit worst, which join the samples.
    /// They are weighted by their share of those rows' error, so the estimate is exact for an error of rank one.
    /// </summary>
    private double CrossError(MatrixView<T> sampled, Span<double> errors)
    {
        using var work = Workspace.Open();
        using var probes = new Lines<T>(a.Transposed);
        probes.Append(WorstRows(sampled, errors, work));

        // An error that the samples do not feel at all is most likely at the edge of what the skeleton has resolved.
        int frontier = Main.Frontier();
        if (frontier >= 0 && !ByRows)
        {
            Samples.Append([frontier]);
            frontier = Vectors.IndexOfMaxAbs<T>(Residual(Samples, Samples.Count - 1, Left, Right, work).Span);
        }

        if (frontier >= 0 && !probes.Indices.Contains(frontier))
        {
            probes.Append([frontier]);
        }

        MatrixView<T> s = Residual(probes, 0, Right, Left, work);
        Span<double> rowErrors = ColumnNorms(s, probes.Weights, work);
        double total = Vectors.Norm<double>(rowErrors);
        if (total == 0)
        {
            return 0;
        }

        Span<int> columns = WorstRows(s, rowErrors, work);
        int first = Samples.Count;
        Samples.Append(columns, total / Vectors.Norm<T>(Skeleton<T>.SelectRows(s, columns, work).Span));
        return Vectors.Norm<double>(ColumnNorms(Residual(Samples, first, Left, Right, work), Samples.Weights[first..], work));
    }
}
