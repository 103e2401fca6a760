using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>Dense LU with partial pivoting, for small Toeplitz matrices.</summary>
internal sealed class LuInverse<T>(MatrixView<T> factors, int[] pivots) : ApproximateInverse<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Entries start below 2. Factors that grow past this times the order would spoil the determinant.</summary>
    private const double GrowthLimit = 8;

    public override int Batch => 32;

    public override (double LogAbs, T Sign)? Determinant
    {
        get
        {
            var product = new RunningProduct();
            for (int j = 0; j < pivots.Length; j++)
            {
                product.Multiply(Scalar.ToComplex(pivots[j] == j ? factors[j, j] : -factors[j, j]));
            }

            return product.Result<T>(0);
        }
    }

    /// <summary>Factorizes the normalized matrix, or returns null if a pivot is zero or the elimination is unstable.</summary>
    public static LuInverse<T>? Create(Diagonals<T> diagonals, int threads, CancellationToken cancellation)
    {
        int n = diagonals.Order;
        T[] column = diagonals.NormalizedColumn(), row = diagonals.NormalizedRow();
        var a = new MatrixView<T>(n, n);
        row.AsSpan().Reverse();
        for (int j = 0; j < n; j++)
        {
            row.AsSpan(n - 1 - j, j).CopyTo(a.Column(j));
            column.AsSpan(0, n - j).CopyTo(a.Column(j)[j..]);
        }

        var pivots = new int[n];
        bool stable = Lu.Factorize(a, pivots, threads, cancellation) && Vectors.MaxAbs<T>(a.Span) <= GrowthLimit * n;
        return stable ? new(a, pivots) : null;
    }

    public override void Apply(MatrixView<T> columns) => Lu.Solve(factors, pivots, Op.None, columns);
}
