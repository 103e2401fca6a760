using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Multiplies this rank's parts of some vectors by an operator that a team may share.</summary>
internal delegate void PartProduct<T>(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition);

/// <summary>Power iteration for the spectral norm of an operator, a step at a time.</summary>
internal sealed class PowerIteration<T>(PartProduct<T> multiply, int rowCount, int columnCount, Team team, long seed)
    where T : unmanaged, INumberBase<T>
{
    private readonly T[] right = NormEstimate.StartVector<T>(columnCount, seed, team);
    private readonly T[] left = LargeArray.Allocate<T>(rowCount);

    public PowerIteration(LinearOperator<T> a, long seed)
        : this(
            a is HierarchicalMatrix<T> h ? h.MultiplyPart : a.Multiply, a.RowCount, a.ColumnCount,
            (a as HierarchicalMatrix<T>)?.Team ?? Team.Alone, seed)
    {
    }

    /// <summary>A lower bound on ‖A‖₂, which rises with each step.</summary>
    public double Norm { get; private set; }

    public PowerIteration<T> Step(int steps)
    {
        for (int step = 0; step < steps; step++)
        {
            multiply(right, left, 1, Transposition.None);
            NormEstimate.Normalise<T>(left, team);
            multiply(left, right, 1, Transposition.Adjoint);
            Norm = Math.Max(Norm, NormEstimate.Normalise<T>(right, team));
        }

        return this;
    }

    /// <summary>The unit vector that A, or Aᵀ, stretches most so far.</summary>
    public T[] Dominant(bool transposed) => transposed ? Array.ConvertAll(left, Scalar.Conjugate) : right;
}
