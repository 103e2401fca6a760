namespace Hier.Tree;

/// <summary>
/// A compressed matrix failed its check against exact entries, however densely it was sampled, or the solution of an integral
/// equation failed its check between the nodes.
/// </summary>
public sealed class ToleranceNotMetException : ArithmeticException
{
    internal ToleranceNotMetException(double tolerance, double reached)
        : base(FormattableString.Invariant(
            $"The compression reached a relative error of {reached:0.0e0}, not the tolerance {tolerance:0.0e0}. ") +
            "Check that the source gives the same value for an entry every time, that it has the symmetry it declares, " +
            "and that the points are those of its rows. Otherwise set Verification to Complete, loosen Tolerance, " +
            "or set MaxRank to accept the matrix with its estimated error.")
    {
        (Tolerance, Reached) = (tolerance, reached);
    }

    internal ToleranceNotMetException(string message, double tolerance, double reached)
        : base(message) => (Tolerance, Reached) = (tolerance, reached);

    /// <summary>The relative error asked for.</summary>
    public double Tolerance { get; }

    /// <summary>The smallest estimated relative error of any attempt.</summary>
    public double Reached { get; }
}
