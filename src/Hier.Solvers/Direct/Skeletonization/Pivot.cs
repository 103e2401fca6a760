using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>The factors of the diagonal block X of the unknowns that a step eliminates: X = LLᴴ, or PX = LU.</summary>
/// <param name="Factors">L, with zeros above it; or L and U.</param>
/// <param name="Exchanges">P; none for Cholesky.</param>
/// <param name="IsUpper">Whether the factors are Lᴴ instead, with something else below it.</param>
internal readonly record struct Pivot<T>(MatrixView<T> Factors, int[]? Exchanges, bool IsUpper = false)
    where T : unmanaged, INumberBase<T>
{
    [MemberNotNullWhen(false, nameof(Exchanges))]
    public bool IsDefinite => Exchanges is null;

    /// <summary>Factorizes a block in place: by Cholesky, by LU, or automatically by LU if Cholesky fails.</summary>
    /// <returns>Null if the last method tried meets a pivot that is zero, or for Cholesky not positive.</returns>
    public static Pivot<T>? Factorize(in MatrixView<T> x, FactorizationMethod method, int threads, CancellationToken cancellation)
    {
        if (method != FactorizationMethod.General)
        {
            using var work = Workspace.Open();
            MatrixView<T> diagonal = new(x.Array, x.Offset, 1, x.Rows, x.Stride + 1), saved = work.Matrix<T>(1, x.Rows);
            diagonal.CopyTo(saved);
            bool definite = Cholesky.Factorize(x, x.Rows, threads, cancellation);
            if (!definite && method == FactorizationMethod.PositiveDefinite)
            {
                return null;
            }

            // Cholesky has left the upper triangle alone, so the block can be restored from it.
            for (int j = 1; j < x.Columns; j++)
            {
                if (definite)
                {
                    x.Column(j)[..j].Clear();
                }
                else
                {
                    Blas.Copy(x.Block(0, j, j, 1).Adjoint, x.Block(j, 0, 1, j));
                }
            }

            if (definite)
            {
                return new(x, Exchanges: null);
            }

            saved.CopyTo(diagonal);
        }

        var exchanges = new int[x.Rows];
        return Lu.Factorize(x, exchanges, threads, cancellation) ? new(x, exchanges) : null;
    }

    /// <summary>log |det X| and det X / |det X|.</summary>
    public (double LogAbs, T Sign) Determinant()
    {
        (double logAbs, T sign) = (0, T.One);
        for (int i = 0; i < Factors.Rows; i++)
        {
            double size = Scalar.Abs(Factors[i, i]);
            logAbs += (IsDefinite ? 2 : 1) * Math.Log(size);
            sign *= IsDefinite ? T.One : Scalar.Scale(Factors[i, i], (Exchanges[i] == i ? 1 : -1) / size);
        }

        return (logAbs, sign);
    }

    /// <summary>Y := Y·op(L)⁻¹ for Cholesky, and otherwise Y·op(X)⁻¹.</summary>
    public void Divide(in MatrixView<T> y, Op op, int threads = 1)
    {
        Operand<T> a = new(Factors, op);
        if (IsDefinite)
        {
            a = a.Apply(IsUpper ? Op.Adjoint : Op.None);
            Triangular.Solve(Side.Right, IsUpper ? Triangle.Upper : Triangle.Lower, a, y, unit: false, threads);
        }
        else if (a.IsTransposed)
        {
            Exchange(y, Exchanges, backward: false);
            Triangular.Solve(Side.Right, Triangle.Lower, a, y, unit: true, threads);
            Triangular.Solve(Side.Right, Triangle.Upper, a, y, unit: false, threads);
        }
        else
        {
            Triangular.Solve(Side.Right, Triangle.Upper, a, y, unit: false, threads);
            Triangular.Solve(Side.Right, Triangle.Lower, a, y, unit: true, threads);
            Exchange(y, Exchanges, backward: true);
        }
    }

    /// <summary>Y := Y·op(L), for Cholesky.</summary>
    public void Multiply(in MatrixView<T> y, Op op)
    {
        using var work = Workspace.Open();
        MatrixView<T> copy = work.Matrix<T>(y.Rows, y.Columns);
        MatrixView<T> triangle = IsUpper ? work.Zeros<T>(y.Columns, y.Columns) : Factors;
        for (int j = 0; j < y.Columns && IsUpper; j++)
        {
            Factors.Column(j)[..(j + 1)].CopyTo(triangle.Column(j));
        }

        y.CopyTo(copy);
        Blas.Gemm(T.One, copy, new(triangle, IsUpper ? op ^ Op.Adjoint : op), T.Zero, y);
    }

    private static void Exchange(in MatrixView<T> y, int[] exchanges, bool backward)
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
