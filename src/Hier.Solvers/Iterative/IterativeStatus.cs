namespace Hier.Solvers;

/// <summary>Why an iterative solver stopped.</summary>
public enum IterativeStatus
{
    /// <summary>The iterations allowed were used up.</summary>
    IterationLimit,

    /// <summary>The residual, computed afresh from the solution, meets the tolerance.</summary>
    Converged,

    /// <summary>The residual stopped falling: the tolerance is below rounding level, or GMRES restarts too soon.</summary>
    Stagnated,

    /// <summary>No further step could be taken: the matrix or the preconditioner is singular, or a number overflowed.</summary>
    Breakdown,

    /// <summary>Conjugate gradients found that the matrix is not positive definite.</summary>
    IndefiniteMatrix,

    /// <summary>Conjugate gradients found that the preconditioner is not positive definite.</summary>
    IndefinitePreconditioner,
}
