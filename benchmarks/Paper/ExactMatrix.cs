using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Benchmarks;

/// <summary>A wide kernel matrix held in full, which knows its singular values and the true error of an approximation.</summary>
internal sealed class ExactMatrix<T> : IMatrixSource<T>
    where T : unmanaged, INumberBase<T>
{
    // Aᵀ = Q·R. The error of U·A[I, :] is that of R[:, I]·Uᵀ, which is only m × m.
    private readonly MatrixView<T> transposed, r;
    private readonly double norm;

    public ExactMatrix(PaperSet set, PaperKernel kernel)
    {
        (RowCount, ColumnCount) = (set.X.Length, set.Y.Length);
        transposed = new(ColumnCount, RowCount);
        for (int i = 0; i < RowCount; i++)
        {
            for (int j = 0; j < ColumnCount; j++)
            {
                transposed[j, i] = Scalar.FromComplex<T>(kernel.At(set.X[i], set.Y[j]));
            }
        }

        r = Triangle(transposed);
        double[] sigma = ComputeSingularValues(r);
        (norm, SingularValues) = (sigma[0], Array.ConvertAll(sigma, value => value / sigma[0]));
    }

    public int RowCount { get; }

    public int ColumnCount { get; }

    public MatrixStructure Structure => MatrixStructure.General;

    /// <summary>σᵢ/σ₁, down to rounding level.</summary>
    public double[] SingularValues { get; }

    /// <summary>A spectral norm by the power method, run until it gains less than 0.2% a step.</summary>
    public static double SpectralNorm(int length, Func<T[], Transposition, T[]> multiply)
    {
        var random = new SplitMix(7);
        T[] x = [.. Enumerable.Range(0, length).Select(_ => Scalar.FromReal<T>(random.NextDouble() - 0.5))];
        double estimate = 0, previous = -1;
        for (int step = 0; step < 30 && estimate > 1.002 * previous; step++)
        {
            T[] y = multiply(x, Transposition.None);
            Normalize(y);
            x = multiply(y, Transposition.Adjoint);
            (previous, estimate) = (estimate, Normalize(x));
        }

        return estimate;
    }

    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
    {
        for (int i = 0; i < rows.Length; i++)
        {
            Span<T> row = transposed.Column(rows[i]);
            for (int j = 0; j < columns.Length; j++)
            {
                block[i + (j * rows.Length)] = row[columns[j]];
            }
        }
    }

    /// <summary>The rank of the truncated SVD that has this relative error.</summary>
    public int SvdRank(double error) => SingularValues.Count(value => value > error);

    /// <summary>‖A − Ã‖₂/‖A‖₂, from the residual formed in full.</summary>
    public double Error(NystromApproximation<T> low)
    {
        if (low.Form != NystromForm.Rows)
        {
            return Error(low.Factors.Left, low.Factors.Right);
        }

        var skeleton = new MatrixView<T>(RowCount, low.Rank);
        for (int k = 0; k < low.Rank; k++)
        {
            r.Column(low.RowSkeleton[k]).CopyTo(skeleton.Column(k));
        }

        return ResidualNorm(r, skeleton, low.Factors.Left) / norm;
    }

    /// <summary>The same for left·rightᵀ, without the help of R.</summary>
    public double Error(MatrixView<T> left, MatrixView<T> right) => ResidualNorm(transposed, right, left) / norm;

    private static double Normalize(T[] x)
    {
        double length = Vectors.Norm<T>(x);
        Vectors.ScaleReal<T>(x, length == 0 ? 0 : 1 / length);
        return length;
    }

    private static double ResidualNorm(MatrixView<T> a, MatrixView<T> left, MatrixView<T> right)
    {
        using var work = Workspace.Open();
        MatrixView<T> e = work.Matrix<T>(a.Rows, a.Columns);
        a.CopyTo(e);
        Blas.Gemm(-T.One, left, right.Transposed, T.One, e);
        return SpectralNorm(e.Columns, (x, transposition) =>
        {
            Operand<T> operand = transposition == Transposition.None ? e : e.Adjoint;
            var y = new MatrixView<T>(operand.Rows, 1);
            Blas.Gemm(T.One, operand, new MatrixView<T>(x, x.Length, 1), T.Zero, y);
            return y.Array;
        });
    }

    private static MatrixView<T> Triangle(Operand<T> tall)
    {
        using var work = Workspace.Open();
        MatrixView<T> factors = work.Matrix<T>(tall.Rows, tall.Columns);
        Blas.Copy(tall, factors);
        Qr.Factorize(factors, new T[tall.Columns]);
        return Upper(factors.RowRange(0, tall.Columns));
    }

    private static MatrixView<T> Upper(MatrixView<T> a)
    {
        var upper = new MatrixView<T>(a.Rows, a.Columns);
        for (int j = 0; j < a.Columns; j++)
        {
            a.Column(j)[..Math.Min(j + 1, a.Rows)].CopyTo(upper.Column(j));
        }

        return upper;
    }

    /// <summary>
    /// Math.NET's SVD is slow, so it gets only the part of the matrix that pivoted QR finds above rounding level.
    /// </summary>
    private static double[] ComputeSingularValues(MatrixView<T> a)
    {
        MatrixView<T> pivoted = Upper(a);
        int rank = PivotedQr.Factorize(pivoted, 2 * Scalar.Epsilon * Blas.FrobeniusNorm(a), a.Rows, new int[a.Columns], out _);
        MatrixView<T> core = Triangle(Upper(pivoted.RowRange(0, rank)).Transposed);
        double scale = SmallSvd.Scale(core.Span);
        return [.. Matrix<T>.Build.Dense(rank, rank, core.Array).Svd(computeVectors: false).S.Select(s => Scalar.Abs(s) / scale)];
    }
}
