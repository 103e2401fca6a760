using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>The factors of the diagonal block X of the unknowns that a step eliminates: X = LLᴴ, or PX = LU.</summary>
/// <param name="block">The block, which is factorized in place.</param>
/// <param name="definite">Whether to use Cholesky.</param>
internal readonly struct Pivot<T>(MatrixView<T> block, bool definite)
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] exchanges = definite ? [] : new int[block.Rows];

    public bool IsDefinite => definite;

    /// <summary>L, with zeros above it; or L and U.</summary>
    public MatrixView<T> Factors { get; init; } = block;

    /// <returns>False on a pivot that is zero, or that is not positive for Cholesky.</returns>
    public bool Factorize(int threads, CancellationToken cancellation)
    {
        if (!definite)
        {
            return Lu.Factorize(Factors, exchanges, threads, cancellation);
        }

        for (int j = 1; j < Factors.Columns; j++)
        {
            Factors.Column(j)[..j].Clear();
        }

        return Cholesky.Factorize(Factors, Factors.Rows, threads, cancellation);
    }

    /// <summary>log |det X| and det X / |det X|.</summary>
    public (double LogAbs, T Sign) Determinant()
    {
        (double logAbs, T sign) = (0, T.One);
        for (int i = 0; i < Factors.Rows; i++)
        {
            double size = Scalar.Abs(Factors[i, i]);
            logAbs += (definite ? 2 : 1) * Math.Log(size);
            sign *= definite ? T.One : Scalar.Scale(Factors[i, i], (exchanges[i] == i ? 1 : -1) / size);
        }

        return (logAbs, sign);
    }

    /// <summary>Y := Y·op(L)⁻¹ for Cholesky, and otherwise Y·op(X)⁻¹.</summary>
    public void Divide(in MatrixView<T> y, Op op, int threads = 1)
    {
        Operand<T> a = new(Factors, op);
        if (definite)
        {
            Triangular.Solve(Side.Right, Triangle.Lower, a, y, unit: false, threads);
        }
        else if (a.IsTransposed)
        {
            Exchange(y, backward: false);
            Triangular.Solve(Side.Right, Triangle.Lower, a, y, unit: true, threads);
            Triangular.Solve(Side.Right, Triangle.Upper, a, y, unit: false, threads);
        }
        else
        {
            Triangular.Solve(Side.Right, Triangle.Upper, a, y, unit: false, threads);
            Triangular.Solve(Side.Right, Triangle.Lower, a, y, unit: true, threads);
            Exchange(y, backward: true);
        }
    }

    private void Exchange(in MatrixView<T> y, bool backward)
    {
        for (int step = 0; step < exchanges.Length; step++)
        {
            int j = backward ? exchanges.Length - 1 - step : step;
            if (exchanges[j] != j)
            {
                Vectors.Swap(y.Column(j), y.Column(exchanges[j]));
            }
        }
    }
}
