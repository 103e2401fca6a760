namespace Hier.Solvers;

/// <summary>Settings of the solvers in <see cref="Krylov"/>.</summary>
public sealed record IterativeOptions
{
    /// <summary>The relative residual ‖b − A·x‖ / ‖b‖ to reach, between 0 and 1. The default is 1e-10.</summary>
    /// <remarks>For <see cref="Krylov.Lsqr"/> it is a backward error, since the residual may have to stay large.</remarks>
    public double Tolerance
    {
        get;
        init => field = value is > 0 and < 1
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Tolerance), value, "The tolerance must lie between 0 and 1.");
    } = 1e-10;

    /// <summary>The most iterations, each one product and one use of the preconditioner. The default is 1,000.</summary>
    public int MaxIterations
    {
        get;
        init => field = value > 0
            ? value
            : throw new ArgumentOutOfRangeException(nameof(MaxIterations), value, "Allow at least one iteration.");
    } = 1000;

    /// <summary>
    /// The iterations after which GMRES starts afresh. Each keeps a vector, or two if preconditioned. The default is 100.
    /// </summary>
    public int Restart
    {
        get;
        init => field = value > 0
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Restart), value, "Allow at least one iteration between restarts.");
    } = 100;

    /// <summary>Told the method's own estimate of the relative residual after every iteration.</summary>
    public IProgress<double>? Progress { get; init; }
}
