namespace Hier.Tree;

/// <summary>How a compressed matrix is checked against its source.</summary>
public enum Verification
{
    /// <summary>
    /// <see cref="Sampled"/> for the library's own kernels. For any other source it is <see cref="Complete"/> where that reads
    /// under 2²⁶ entries, or under twice as many as the build; and, up to 2³³ entries, where samples show a roughness that
    /// they cannot place.
    /// </summary>
    Automatic,

    /// <summary>Every entry is read, or half of them if the source declares a symmetry. No error can hide from it.</summary>
    Complete,

    /// <summary>
    /// A few dozen whole rows and columns, and cheap screens of all the others. An isolated entry far from the diagonal can hide
    /// from it.
    /// </summary>
    Sampled,
}
