using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Minimises ‖A·x − b‖² + damping²·‖x‖² for a Toeplitz matrix of any shape: by LSQR if that soon reaches rounding level, and
/// otherwise by an orthogonal factorization, whose cost does not depend on the condition number.
/// </summary>
internal static class ToeplitzLeastSquares
{
    /// <summary>
    /// The least damping of the factorization, as a share of ‖A‖₂. Singular values much below it are lost in its rounding errors.
    /// </summary>
    private const double LeastDamping = 2e-15;

    /// <summary>The gradient that is accepted from the factorization, as a share of ‖A‖₂·(‖A‖₂·‖x‖ + ‖b‖).</summary>
    private const double Acceptable = 1e-12;

    /// <summary>Once the damping is 2 to this power times the entries, x falls exactly as its square.</summary>
    private const int OverwhelmingExponent = 100;

    private const int PowerSteps = 4;

    /// <summary>The tolerance is just above the noise of the products. The iterations cost a fifth of a factorization.</summary>
    private static readonly IterativeOptions Quick = new() { Tolerance = 5e-15, MaxIterations = 400 };

    public static T[] Solve<T>(
        Diagonals<T> diagonals, ReadOnlySpan<T> rightHandSide, double damping, ToeplitzOptions options,
        CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        T[] column = diagonals.NormalizedColumn(), row = diagonals.NormalizedRow(), b = rightHandSide.ToArray();
        ToeplitzMatrix<T> a = ToeplitzMatrix.Rectangular<T>(column, row);
        int excess = damping > 0 ? Math.Max(0, Math.ILogB(damping) - diagonals.Exponent - OverwhelmingExponent) : 0;
        int exponent = Scaling.Normalize<T>(b) - diagonals.Exponent - (2 * excess);
        damping = Math.ScaleB(damping, -diagonals.Exponent - excess);

        IterativeResult<T>? quick =
            options.AlwaysCompress ? null : Krylov.Lsqr(a, b, damping * damping, null, Quick, cancellation);
        T[] x = quick is { Converged: true } ? quick.Solution : Direct(a, column, row, b, damping, options, cancellation);
        Scaling.ByPowerOfTwo<T>(x, exponent);
        options.Progress?.Report(1);
        return Vectors.IndexOfNonFinite<T>(x) < 0
            ? x
            : throw new OverflowException("The solution is too large for double precision. Scale b down, or give a ridge.");
    }

    private static T[] Direct<T>(
        ToeplitzMatrix<T> a, T[] column, T[] row, T[] b, double damping, ToeplitzOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        double norm = NormEstimate.Spectral(a, PowerSteps);
        damping = Math.Max(damping, LeastDamping * norm);

        // The solution operator of a wide matrix is the adjoint of that of its adjoint, which is tall.
        bool wide = column.Length < row.Length;
        static Complex[] Conjugated(T[] v) => Array.ConvertAll(v, entry => Complex.Conjugate(Scalar.ToComplex(entry)));
        static Complex[] Plain(T[] v) => Array.ConvertAll(v, Scalar.ToComplex);
        TallCauchyMatrix c = wide ? new(Conjugated(row), Conjugated(column)) : new(Plain(column), Plain(row));
        Complex[] z = Plain(b);
        (wide ? c.ColumnTransform : c.RowTransform).ToFrequencies(z);
        z = new UrvSweep(c, damping, wide, options.Compression, cancellation).Solve(z);
        (wide ? c.RowTransform : c.ColumnTransform).FromFrequencies(z);
        T[] x = Array.ConvertAll(z, Scalar.FromComplex<T>);

        T[] residual = a.Multiply(x);
        Vectors.Axpy<T>(-T.One, b, residual);
        T[] gradient = a.Multiply(residual, Transposition.Adjoint);
        Vectors.Axpy<T>(Scalar.FromReal<T>(damping * damping), x, gradient);
        norm = double.Hypot(norm, damping);
        return Vectors.Norm<T>(gradient) <= Acceptable * norm * ((norm * Vectors.Norm<T>(x)) + Vectors.Norm<T>(b))
            ? x
            : throw new ArithmeticException(
                "The least-squares solution failed its check with the exact matrix. Use Krylov.Lsqr with a ridge.");
    }
}
