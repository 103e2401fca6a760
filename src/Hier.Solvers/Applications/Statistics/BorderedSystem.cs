using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The system A·w + F·β = y, Fᵀ·w = 0, for a symmetric A and the few columns F of a trend or a polynomial: a
/// <see cref="Border{T}"/> whose Schur complement is minus the small matrix S = Fᵀ·A⁻¹·F.
/// </summary>
internal sealed class BorderedSystem
{
    private readonly LinearOperator<double> inverse;
    private readonly Border<double> border;

    /// <param name="inverse">A⁻¹.</param>
    /// <param name="basis">F. The columns, of which there may be none, must be independent, and are best orthonormal.</param>
    public BorderedSystem(LinearOperator<double> inverse, MatrixView<double> basis)
    {
        MatrixView<double> solved = new(basis.Rows, basis.Columns);
        inverse.Multiply(basis.Span, solved.Span, basis.Columns);
        (this.inverse, border) = (inverse, new(basis.Transposed, solved, new(basis.Columns, basis.Columns), threads: 1));
        InverseSchur = border.InverseSchur();
        Vectors.ScaleReal(InverseSchur.Span, -1);
    }

    /// <summary>A⁻¹·F.</summary>
    public MatrixView<double> Solved => border.Solved;

    /// <summary>S⁻¹, which for a covariance A is the covariance of β.</summary>
    public MatrixView<double> InverseSchur { get; }

    public double LogAbsSchurDeterminant => border.Determinant.LogAbs;

    /// <summary>w and β for some right-hand sides, all laid out one after the other.</summary>
    public (double[] Weights, double[] Coefficients) Solve(ReadOnlySpan<double> y, int count = 1)
    {
        MatrixView<double> w = new(border.Order, count), beta = new(border.Width, count);
        inverse.Multiply(y, w.Span, count);
        border.AfterSolve(w, beta);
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
