namespace Han.Compression;

/// <summary>What is known of a matrix. Any symmetry halves the time and memory of its compression.</summary>
public enum MatrixStructure
{
    /// <summary>Nothing is known.</summary>
    General,

    /// <summary>A = Aᵀ.</summary>
    Symmetric,

    /// <summary>A = Aᴴ, which for a real matrix is <see cref="Symmetric"/>.</summary>
    Hermitian,

    /// <summary>A = Aᴴ with positive eigenvalues. An approximation that has lost this is not factorized unasked.</summary>
    PositiveDefinite,
}
