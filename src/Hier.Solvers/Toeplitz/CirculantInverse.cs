using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// Strang's preconditioner: the inverse of the circulant matrix that has A's central diagonals. Where the diagonals die away, as
/// in most covariances and blurs, the two differ by a term of low rank, which GMRES removes in a few steps.
/// </summary>
internal sealed class CirculantInverse<T>(LinearOperator<T> inverse) : ApproximateInverse<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>It is not worth a try if the norm of the outer diagonals is more than this share of the central ones'.</summary>
    private const double OuterShare = 0.1;

    public override int Batch => 1;

    /// <summary>Returns null if the diagonals do not die away.</summary>
    public static CirculantInverse<T>? Create(Diagonals<T> diagonals)
    {
        T[] column = diagonals.NormalizedColumn(), row = diagonals.NormalizedRow();
        int half = (column.Length + 1) / 2;
        double outer = double.Hypot(Vectors.Norm<T>(column.AsSpan(half)), Vectors.Norm<T>(row.AsSpan(half)));
        for (int k = half; k < column.Length; k++)
        {
            (column[k], row[k]) = (row[^k], column[^k]);
        }

        return outer < OuterShare * Vectors.Norm<T>(column)
            ? new(new CirculantSpectrum<T>(new(column, row, circulant: true)).PseudoInverse(Scalar.Epsilon))
            : null;
    }

    public override void Apply(MatrixView<T> columns) => inverse.Multiply(columns.Span, columns.Span, columns.Columns);
}
