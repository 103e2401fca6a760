namespace Hier.Solvers;

/// <summary>A matrix is singular, or cannot be told from a singular one at the accuracy to which it is known.</summary>
public sealed class SingularMatrixException : ArithmeticException
{
    internal SingularMatrixException(string message)
        : base(message)
    {
    }

    /// <summary>A number that mends the matrix when added to its diagonal, if one is known.</summary>
    internal double? Nugget { get; init; }
}
