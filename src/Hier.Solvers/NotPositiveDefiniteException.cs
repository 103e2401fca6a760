namespace Hier.Solvers;

/// <summary>A matrix that had to be positive definite is not, at the accuracy to which it is known.</summary>
public sealed class NotPositiveDefiniteException : ArithmeticException
{
    internal NotPositiveDefiniteException(string message)
        : base(message)
    {
    }

    /// <summary>A number that mends the matrix when added to its diagonal, if one is known.</summary>
    internal double? Nugget { get; init; }
}
