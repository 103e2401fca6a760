using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The inverse of a circulant matrix near A. Where the diagonals die away or vary smoothly, as in most covariances and blurs, it
/// is A's inverse but for a term of low rank, which GMRES removes in a few steps.
/// </summary>
internal sealed class CirculantInverse<T>(LinearOperator<T> inverse) : ApproximateInverse<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The share of a norm below which the outer diagonals count as small, or their differences do.</summary>
    private const double Small = 0.1;

    public override int Batch => 1;

    /// <summary>
    /// Strang's circulant keeps the central diagonals, and serves if the outer ones are small. T. Chan's averages the two
    /// diagonals that wrap onto each other, and serves if they are smooth. Otherwise this returns null.
    /// </summary>
    public static CirculantInverse<T>? Create(Diagonals<T> diagonals)
    {
        T[] column = diagonals.NormalizedColumn(), row = diagonals.NormalizedRow();
        int n = column.Length, half = (n + 1) / 2;
        double central = 0, outer = 0, differences = 0;
        for (int k = half; k < n; k++)
        {
            central += Scalar.AbsSquared(column[k - half]) + Scalar.AbsSquared(row[k - half]);
            outer += Scalar.AbsSquared(column[k]) + Scalar.AbsSquared(row[k]);
            differences += Scalar.AbsSquared(column[k] - column[k - 1]) + Scalar.AbsSquared(row[k] - row[k - 1]);
        }

        bool diesAway = outer < Small * Small * central;
        if (!diesAway && differences >= Small * Small * outer)
        {
            return null;
        }

        for (int k = 1; k < n; k++)
        {
            double wrapped = diesAway ? (k < half ? 0 : 1) : (double)k / n;
            row[^k] = column[k] = Scalar.Scale(column[k], 1 - wrapped) + Scalar.Scale(row[^k], wrapped);
        }

        return new(new CirculantSpectrum<T>(new(column, row, circulant: true)).PseudoInverse(Scalar.Epsilon));
    }

    public override void Apply(MatrixView<T> columns) => inverse.Multiply(columns.Span, columns.Span, columns.Columns);
}
