using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// All that a Krylov method asks of a system: products, inner products and norms. Where a team shares the system, each rank
/// holds a part of every vector, and all ranks get the same numbers and so take the same steps.
/// </summary>
/// <param name="Multiply">Writes A·x to its second argument.</param>
/// <param name="Precondition">The same for the preconditioner, if there is one.</param>
/// <param name="Order">The number of unknowns.</param>
/// <param name="Length">The length of this rank's part.</param>
/// <param name="Team">The ranks.</param>
internal sealed record KrylovSystem<T>(
    Action<T[], T[]> Multiply, Action<T[], T[]>? Precondition, int Order, int Length, Team Team)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The system of one process.</summary>
    public static KrylovSystem<T> Of(LinearOperator<T> a, LinearOperator<T>? preconditioner)
    {
        ArgumentNullException.ThrowIfNull(a);
        if (a.RowCount != a.ColumnCount)
        {
            throw new ArgumentException($"The matrix is {a.RowCount} × {a.ColumnCount}, but must be square.", nameof(a));
        }

        if (preconditioner is not null && (preconditioner.RowCount != a.RowCount || preconditioner.ColumnCount != a.RowCount))
        {
            throw new ArgumentException(
                $"The preconditioner is {preconditioner.RowCount} × {preconditioner.ColumnCount}, but the matrix has order " +
                $"{a.RowCount}; they must agree.", nameof(preconditioner));
        }

        return new(
            (x, y) => a.Multiply(x, y), preconditioner is null ? null : (x, y) => preconditioner.Multiply(x, y), a.RowCount,
            a.RowCount, Team.Alone);
    }

    /// <summary>xᴴ·y.</summary>
    public T Dot(T[] x, T[] y) => Team.Sum(Vectors.DotConjugate<T>(x, y));

    public double Norm(ReadOnlySpan<T> x) => Team.Norm(x);

    public bool IsFinite(T[] x) => !Team.Any(Vectors.IndexOfNonFinite<T>(x) >= 0);
}
