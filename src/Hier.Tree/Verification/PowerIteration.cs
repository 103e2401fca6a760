using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Power iteration for the spectral norm of an operator, a step at a time.</summary>
internal sealed class PowerIteration<T>(LinearOperator<T> a, long seed)
    where T : unmanaged, INumberBase<T>
{
    private readonly T[] right = NormEstimate.StartVector<T>(a.ColumnCount, seed), left = new T[a.RowCount];

    /// <summary>A lower bound on ‖A‖₂, which rises with each step.</summary>
    public double Norm { get; private set; }

    public PowerIteration<T> Step(int steps)
    {
        for (int step = 0; step < steps; step++)
        {
            a.Multiply(right, left);
            NormEstimate.Normalise<T>(left);
            a.Multiply(left, right, Transposition.Adjoint);
            Norm = Math.Max(Norm, NormEstimate.Normalise<T>(right));
        }

        return this;
    }

    /// <summary>The unit vector that A, or Aᵀ, stretches most so far.</summary>
    public T[] Dominant(bool transposed) => transposed ? Array.ConvertAll(left, Scalar.Conjugate) : right;
}
