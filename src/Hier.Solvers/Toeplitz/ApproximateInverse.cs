using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>Something near the inverse of a normalized Toeplitz matrix, for refinement to improve on.</summary>
internal abstract class ApproximateInverse<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>How many columns to give <see cref="Apply"/> at once.</summary>
    public abstract int Batch { get; }

    /// <summary>Whether <see cref="Apply"/> spreads its own work over the threads.</summary>
    public virtual bool IsParallel => false;

    /// <summary>The determinant of the nearby matrix that this inverts exactly, if it is known.</summary>
    public virtual (double LogAbs, T Sign)? Determinant => null;

    /// <summary>Replaces each column of a contiguous block by its approximate solution.</summary>
    public abstract void Apply(MatrixView<T> columns);
}
