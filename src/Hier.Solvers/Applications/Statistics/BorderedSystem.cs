using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers;

/// <summary>
/// The system A·w + F·β = y, Fᵀ·w = 0, for a symmetric A and the few columns F of a trend or a polynomial. It is solved through
/// the factors of A and the small matrix S = Fᵀ·A⁻¹·F.
/// </summary>
internal sealed class BorderedSystem
{
    private readonly Factorization<double> a;
    private readonly MatrixView<double> basis;

    /// <param name="a">The factors of A.</param>
    /// <param name="basis">F, column after column. The columns must be independent, and are best orthonormal.</param>
    /// <param name="count">The number of columns, which may be 0.</param>
    public BorderedSystem(Factorization<double> a, double[] basis, int count)
    {
        (this.a, this.basis, Solved) = (a, new(basis, a.Order, count), new(a.Order, count));
        var schur = new double[count * count];
        InverseSchur = new(count, count);
        if (count > 0)
        {
            a.Solve(basis, Solved.Span, count);
            Blas.Gemm<double>(1, this.basis.Transposed, Solved, 0, new(schur, count, count));
            var lu = Matrix<double>.Build.Dense(count, count, schur).LU();
            InverseSchur = new(lu.Inverse().ToColumnMajorArray(), count, count);
            LogAbsSchurDeterminant = lu.U.Diagonal().Sum(pivot => Math.Log(Math.Abs(pivot)));
        }
    }

    /// <summary>A⁻¹·F.</summary>
    public MatrixView<double> Solved { get; }

    /// <summary>S⁻¹, which for a covariance A is the covariance of β.</summary>
    public MatrixView<double> InverseSchur { get; }

    public double LogAbsSchurDeterminant { get; }

    /// <summary>w and β for some right-hand sides, all laid out one after the other.</summary>
    public (double[] Weights, double[] Coefficients) Solve(ReadOnlySpan<double> y, int count = 1)
    {
        MatrixView<double> w = new(a.Order, count), moments = new(basis.Columns, count), beta = new(basis.Columns, count);
        a.Solve(y, w.Span, count);
        Blas.Gemm<double>(1, basis.Transposed, w, 0, moments);
        Blas.Gemm<double>(1, InverseSchur, moments, 0, beta);
        Blas.Gemm<double>(-1, Solved, beta, 1, w);
        return (w.Array, beta.Array);
    }

    /// <summary>uᵀ·S⁻¹·u for one row u of a matrix.</summary>
    public double Form(in MatrixView<double> rows, int row)
    {
        double sum = 0;
        for (int j = 0; j < rows.Columns; j++)
        {
            for (int i = 0; i < rows.Columns; i++)
            {
                sum += rows[row, i] * InverseSchur[i, j] * rows[row, j];
            }
        }

        return sum;
    }
}
